//! Takes `sos(p, g >= 0, h == 0)` to Putinar's identity p - Σ σ g - Σ λ h = z'Gz, where each σ is a sum of
//! squares. A matrix G has a matrix Σ, and the term ⟨Σ, G⟩ of Scherer and Hol (2006). This makes the multipliers and
//! the left side. The Gram matrix waits until every constraint is known.

use std::collections::{BTreeMap, HashSet};

use super::atlas::Sheet;
use super::basis::{Bases, multiplicity, products};
use super::conditions::{Condition, Region, with_products};
use super::expansion::{Expansion, NODES_PER_TERM, Terms, check_degree};
use super::frame::Frame;
use super::level::levels;
use super::pending::{Multiplier, Pending, Proofs, Square, Stated};
use super::scales::Level;
use super::sparsity::Sparsity;
use super::symbols::Symbols;
use crate::linalg::triangle::lower_triangle;
use crate::model::graph::algebra::Grid;
use crate::model::graph::{Fault, Graph, Scalar};
use crate::model::lower::spectral_calls::Claims;
use crate::model::lower::symmetry::Subject;
use crate::polynomial::{Chart, Exponents, SignSymmetry, Span};

/// Tuning: a condition bounds the indeterminates, so it says this much more of their sizes than the polynomial.
const CONDITION_WEIGHT: f64 = 10.0;

/// The parts of a model that one `sos` adds to.
pub struct Lowering<'a> {
    pub name: &'a str,
    /// How many requirements were written before it.
    pub position: usize,
    pub graph: &'a mut Graph,
    pub symbols: &'a mut Symbols,
    pub claims: &'a mut Claims,
    pub proofs: &'a mut Proofs,
}

impl Lowering<'_> {
    /// Returns the number of its proof.
    pub fn prove(mut self, matrix: &Grid, regions: &[Region], degree: Option<usize>) -> Result<usize, Fault> {
        if let Some(survey) = &mut self.proofs.survey {
            return survey
                .note_statement(matrix.stored(), regions, degree, self.symbols, self.graph)
                .map(|()| 0);
        }
        let (indeterminates, Sheet { chart, reaches, bounds }) =
            (self.symbols.count(), self.proofs.atlas.statements.next().unwrap_or_default());
        self.graph.reserve(matrix.rows as f64)?;
        let rows: Vec<_> =
            (0..matrix.rows as u32).map(|i| Exponents::indeterminate(indeterminates + i)).collect();
        let form = self.quadratic_form(matrix, &rows, &chart, self.name)?;
        let first = indeterminates + matrix.rows as u32;
        let written = self.conditions(regions, first, &chart)?;
        let least = written.iter().map(Condition::degree).fold(form.degree().saturating_sub(2), u64::max);
        // Linear inequalities have a linear proof, by Farkas's lemma.
        let is_linear = least < 2 && matrix.rows == 1 && degree.is_none();
        let degree = degree.map_or(least.next_multiple_of(2), |degree| degree as u64);
        check_degree(degree)?;
        if degree < least {
            return Err(Fault::Invalid(format!("the degree is {degree}, but its polynomials need {least}")));
        }
        let (conditions, intervals) =
            with_products(&written, if is_linear { 0 } else { degree }, &chart, self.graph)?;
        let sparsity = Sparsity::new(&form, &conditions, indeterminates, degree, self.proofs.width, &chart);
        let (symmetry, (reducible, is_split)) = (symmetry(&form, &conditions), Default::default());
        let mut bases = Bases { rows, symmetry, reducible, chart, sparsity, is_split };
        let (rest, multipliers) =
            self.subtract_multiples(&form, &conditions, &reaches, degree, &mut bases)?;
        let own = bases.least(rest.monomials(), self.graph)?;
        let positive =
            levels(&written, self.graph).filter(|_| !bases.chart.has_chebyshev()).unwrap_or_default();
        let (levels, frame) = self.sizes(&form, &written, &reaches, &bases);
        let Self { name, position, proofs, .. } = self;
        let stated =
            Stated { name: name.into(), position, form, conditions: written, intervals, degree, bounds };
        Ok(proofs.add(Pending { stated, positive, rest, bases, own, levels, frame, multipliers }))
    }

    /// The w of a matrix begin at `first`.
    fn conditions(&mut self, regions: &[Region], first: u32, chart: &Chart) -> Result<Vec<Condition>, Fault> {
        let condition = |region: &Region| match region {
            &Region::Entry(g, is_equality) => {
                Ok(Condition::scalar(self.symbols.expand(g, chart, self.graph)?, is_equality))
            }
            Region::Matrix(matrix) => {
                let (rows, name) =
                    (first..first + matrix.rows as u32, format!("a condition of {}", self.name));
                let w = Vec::from_iter(rows.clone().map(Exponents::indeterminate));
                Ok(Condition {
                    polynomial: self.quadratic_form(matrix, &w, chart, &name)?,
                    is_equality: false,
                    rows,
                })
            }
        };
        regions.iter().map(condition).collect()
    }

    /// The form less each condition times its multiplier.
    fn subtract_multiples(
        &mut self,
        form: &Expansion,
        conditions: &[Condition],
        reaches: &BTreeMap<u32, f64>,
        degree: u64,
        bases: &mut Bases,
    ) -> Result<(Expansion, Vec<Multiplier>), Fault> {
        let mut rest = Terms::default();
        rest.add_product(1.0, form, &Expansion::constant(Scalar::constant(1.0)), &bases.chart, self.graph)?;
        let mut multipliers =
            vec![Multiplier { squares: Vec::new(), free: Vec::new(), condition_size: 1.0 }; conditions.len()];
        let support = HashSet::from_iter(form.monomials());
        // The equalities come first, since they shorten the bases of the others.
        let mut order: Vec<_> =
            (0..conditions.len()).filter(|&k| !conditions[k].polynomial.0.is_empty()).collect();
        order.sort_by_key(|&k| !conditions[k].is_equality);
        for k in order {
            let (condition @ Condition { polynomial: g, .. }, own) = (&conditions[k], &mut multipliers[k]);
            let (clique, room) = (bases.sparsity.clique_of(g).to_vec(), degree - condition.degree());
            let multiplier = if condition.is_equality {
                self.free_multiplier(g, &Span::all(clique, 0..=room), bases, own)?
            } else {
                let blocks = bases.full(&Span::all(clique, 0..=room / 2), condition, &support, self.graph)?;
                self.square_multiplier(
                    &format!("multiplier {k} of {}", self.name),
                    blocks,
                    &bases.chart,
                    own,
                )?
            };
            let (factors, size) = (condition.entries(g), condition.size(&bases.chart, reaches));
            own.condition_size = size;
            for (pair, entry) in condition.entries(&multiplier) {
                // Both have an entry off the diagonal twice.
                let weight = if pair.powers().count() == 2 { 0.5 } else { 1.0 };
                let Some(factor) = factors.get(&pair) else { continue };
                rest.add_product(-weight / size, &entry, factor, &bases.chart, self.graph)?;
            }
        }
        Ok((rest.finish(self.graph)?, multipliers))
    }

    /// Adds to the fit of the sizes that the proofs share. A lower bound may have its own.
    fn sizes(
        &mut self,
        form: &Expansion,
        conditions: &[Condition],
        reaches: &BTreeMap<u32, f64>,
        bases: &Bases,
    ) -> (Level, Option<Frame>) {
        let (scales, Bases { rows, chart, .. }) = (&mut self.proofs.scales, bases);
        let levels = scales.levels(rows.len());
        let weight = Some(CONDITION_WEIGHT * scales.observe(form, chart, levels, self.graph));
        for (&index, reach) in reaches {
            let terms =
                [(Exponents::ONE, *reach), (Exponents::indeterminate(index), chart.axis(index).unit())];
            scales.observe_alone(&Expansion::of_data(terms.into_iter()), 0..0, chart, weight, self.graph);
        }
        let count = self.symbols.count();
        let is_open = |it: &&Condition| {
            Span::around(it.polynomial.monomials())
                .indices()
                .any(|index| index < count && !reaches.contains_key(&index))
        };
        for Condition { polynomial, rows, .. } in conditions.iter().filter(is_open) {
            // A variable bound less the centre is no measure of the set.
            let is_moved =
                !chart.is_plain() && polynomial.coefficient(&Exponents::ONE).as_constant().is_none();
            let polynomial = &Expansion(polynomial.0[usize::from(is_moved)..].to_vec());
            scales.observe_alone(polynomial, rows.clone(), chart, weight, self.graph);
        }
        let [inequalities, equalities] = [false, true].map(|kind| {
            Vec::from_iter(conditions.iter().filter(|it| it.is_equality == kind).map(|it| &it.polynomial))
        });
        let frame = (rows.len() == 1
            && reaches.is_empty()
            && !chart.has_chebyshev()
            && !conditions.iter().any(Condition::is_matrix))
        .then(|| Frame::outermost(form, self.symbols.count()));
        (levels, frame.flatten().filter(|frame| frame.reaches(&inequalities, &equalities)))
    }

    /// y'My, from the lower triangle. The other is checked with the model's other symmetries.
    fn quadratic_form(
        &mut self,
        matrix: &Grid,
        rows: &[Exponents],
        chart: &Chart,
        name: &str,
    ) -> Result<Expansion, Fault> {
        let mut form = Terms::default();
        let mut doubtful = BTreeMap::<_, Vec<_>>::new();
        for (i, j, entry) in matrix.nonzeros() {
            let y = rows[i].times(&rows[j]);
            for (monomial, coefficient) in self.symbols.expand(entry, chart, self.graph)?.0 {
                if i >= j {
                    form.add(monomial.times(&y), coefficient.scaled(multiplicity(i, j)), self.graph);
                }
                if i == j || entry != matrix.at(j, i) {
                    doubtful.entry(monomial).or_default().push((i, j, coefficient));
                }
            }
        }
        doubtful.retain(|_, entries| entries.iter().any(|(i, j, _)| i != j));
        for (monomial, entries) in doubtful {
            let subject =
                Subject { name: self.symbols.coefficient_name(&monomial, chart, name), is_complex: false };
            self.claims.mirrored.push((subject, Grid::sparse(matrix.rows, matrix.rows, entries.into_iter())));
        }
        form.finish(self.graph)
    }

    /// A λ with these monomials. The equality then serves to reduce what follows.
    fn free_multiplier(
        &mut self,
        h: &Expansion,
        span: &Span,
        bases: &mut Bases,
        own: &mut Multiplier,
    ) -> Result<Expansion, Fault> {
        let Some((leader, coefficient)) = h.0.last() else { return Ok(Expansion::default()) };
        let count = span.count() * lower_triangle(bases.rows.len()).count() as f64;
        self.graph
            .fit(NODES_PER_TERM * count, || format!("a multiplier of up to {} terms", Span::spell(count)))?;
        let mut multiplier = Terms::default();
        for stem in span.walk(|stem| bases.is_reduced(stem)) {
            let [left, right] = stem.halves();
            for (i, j) in lower_triangle(bases.rows.len()) {
                let factors = [left.times(&bases.rows[i]), right.times(&bases.rows[j])];
                let monomial = factors[0].times(&factors[1]);
                if bases.symmetry.class(&monomial.times(leader)).is_empty() {
                    let unknown = self.proofs.variable(self.graph);
                    multiplier.add_basis_product(
                        factors.each_ref(),
                        unknown.scaled(1.0),
                        &bases.chart,
                        self.graph,
                    );
                    own.free.push((unknown.node, factors));
                }
            }
        }
        if self.graph.at_rest(*coefficient).is_some_and(|value| value != 0.0) && leader.degree() > 0 {
            bases.reducible.push(leader.clone());
        }
        multiplier.finish(self.graph)
    }

    /// A σ, each entry of whose blocks is a variable.
    fn square_multiplier(
        &mut self,
        name: &str,
        blocks: Vec<Vec<Exponents>>,
        chart: &Chart,
        own: &mut Multiplier,
    ) -> Result<Expansion, Fault> {
        let mut multiplier = Terms::default();
        let mut entries = vec![Vec::new(); blocks.len()];
        for positions in products(&blocks, self.graph)?.into_values() {
            for (block, i, j) in positions {
                let entry = self.proofs.variable(self.graph);
                let factors = [i, j].map(|k| &blocks[block][k]);
                multiplier.add_basis_product(factors, entry.scaled(multiplicity(i, j)), chart, self.graph);
                entries[block].push((i, j, entry));
            }
        }
        for (basis, entries) in blocks.into_iter().zip(entries) {
            let gram = Grid::symmetric(basis.len(), entries.into_iter());
            own.squares.push((self.proofs.add_square(Square { name: name.into(), gram }), basis));
        }
        multiplier.finish(self.graph)
    }
}

/// The changes of sign that keep the polynomial and each inequality, and keep or negate each equality.
fn symmetry(form: &Expansion, conditions: &[Condition]) -> SignSymmetry {
    let mut symmetry = SignSymmetry::default();
    form.monomials().for_each(|monomial| symmetry.keep(monomial));
    for Condition { polynomial: condition, is_equality, .. } in conditions {
        let one = Exponents::ONE;
        let beside = condition.monomials().next().filter(|_| *is_equality).unwrap_or(&one);
        condition.monomials().for_each(|monomial| symmetry.keep(&monomial.times(beside)));
    }
    symmetry
}
