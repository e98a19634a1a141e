//! Takes `sos(p, g >= 0, h == 0)` to Putinar's identity p - Σ σ g - Σ λ h = z'Gz, where each σ is a sum of
//! squares. This makes the multipliers and the left side. G waits until every constraint is known.

use std::collections::BTreeMap;

use super::basis::{Bases, multiplicity, products};
use super::expansion::{Expansion, NODES_PER_TERM, Terms, check_degree};
use super::frame::Frame;
use super::level::level_sets;
use super::pending::{Multiplier, Pending, Proofs, Square};
use super::symbols::Symbols;
use crate::linalg::triangle::lower_triangle;
use crate::model::graph::algebra::Grid;
use crate::model::graph::{Fault, Graph, Scalar};
use crate::model::lower::spectral_calls::Claims;
use crate::model::lower::symmetry::Subject;
use crate::polynomial::{Exponents, SignSymmetry, Span};

/// Tuning: a condition bounds the indeterminates, so it says this much more of their sizes than the polynomial.
const CONDITION_WEIGHT: f64 = 10.0;

/// One entry of a condition.
pub struct Region {
    pub polynomial: Scalar,
    pub is_equality: bool,
}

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
        let indeterminates = self.symbols.count();
        self.graph.reserve(matrix.rows as f64)?;
        let rows: Vec<_> =
            (0..matrix.rows as u32).map(|i| Exponents::indeterminate(indeterminates + i)).collect();
        let form = self.quadratic_form(matrix, &rows)?;
        let conditions = regions.iter().map(|region| self.symbols.expand(region.polynomial, self.graph));
        let mut conditions: Vec<_> = conditions.collect::<Result<_, _>>()?;
        // An infinite bound is none.
        for (g, _) in conditions.iter_mut().zip(regions).filter(|(_, region)| !region.is_equality) {
            if g.coefficient(&Exponents::ONE).as_constant() == Some(f64::INFINITY) {
                g.0.clear();
            }
        }
        let least = conditions.iter().map(Expansion::degree).fold(form.degree().saturating_sub(2), u64::max);
        let degree = degree.map_or(least.next_multiple_of(2), |degree| degree as u64);
        check_degree(degree)?;
        if degree < least {
            return Err(Fault::Invalid(format!("the degree is {degree}, but its polynomials need {least}")));
        }
        let span = Span::around(conditions.iter().chain([&form]).flat_map(Expansion::monomials));
        let used: Vec<_> = span.indices().filter(|&index| index < indeterminates).collect();
        let kinds = || conditions.iter().zip(regions.iter().map(|region| region.is_equality));
        let vanishes = form.monomials().all(|monomial| monomial.degree() > 2);
        let level_sets = vanishes.then(|| level_sets(kinds(), self.graph)).flatten();

        let mut bases =
            Bases { rows, symmetry: symmetry(&form, regions, &conditions), reducible: Vec::new() };
        let mut rest = Terms::default();
        rest.add_product(1.0, &form, &Expansion::constant(Scalar::constant(1.0)), self.graph)?;
        let mut multipliers = vec![Multiplier::default(); regions.len()];
        // The equalities come first, since they shorten the bases of the others.
        let mut order: Vec<_> = (0..regions.len()).filter(|&k| !conditions[k].0.is_empty()).collect();
        order.sort_by_key(|&k| !regions[k].is_equality);
        for k in order {
            let (condition, room, own) =
                (&conditions[k], degree - conditions[k].degree(), &mut multipliers[k]);
            let multiplier = if regions[k].is_equality {
                self.free_multiplier(condition, &Span::all(used.iter().copied(), 0..=room), &mut bases, own)?
            } else {
                let lowest = u64::from(level_sets.as_ref().is_some_and(|marks| marks[k]));
                let blocks = bases.full(&Span::all(used.iter().copied(), lowest..=room / 2), self.graph)?;
                self.square_multiplier(&format!("multiplier {k} of {}", self.name), blocks, own)?
            };
            rest.add_product(-1.0, &multiplier, condition, self.graph)?;
        }
        let rest = rest.finish(self.graph)?;
        let own = bases.least(rest.monomials(), self.graph)?;
        let scales = &mut self.symbols.scales;
        let levels = scales.levels(matrix.rows);
        let weight = Some(CONDITION_WEIGHT * scales.observe(&form, levels, self.graph));
        conditions.iter().for_each(|condition| scales.observe_alone(condition, weight, self.graph));
        let [inequalities, equalities] = [false, true]
            .map(|kind| Vec::from_iter(kinds().filter_map(|(g, own)| (own == kind).then_some(g))));
        let frame = (matrix.rows == 1).then(|| Frame::outermost(&form, indeterminates)).flatten();
        let frame = frame.filter(|frame| frame.reaches(&inequalities, &equalities));
        let Self { name, position, proofs, .. } = self;
        Ok(proofs.add(Pending { name: name.into(), position, rest, bases, own, levels, frame, multipliers }))
    }

    /// y'My, from the lower triangle. The other is checked with the model's other symmetries.
    fn quadratic_form(&mut self, matrix: &Grid, rows: &[Exponents]) -> Result<Expansion, Fault> {
        let mut form = Terms::default();
        let mut doubtful = BTreeMap::<_, Vec<_>>::new();
        for (i, j, entry) in matrix.nonzeros() {
            let y = rows[i].times(&rows[j]);
            for (monomial, coefficient) in self.symbols.expand(entry, self.graph)?.0 {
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
                Subject { name: self.symbols.coefficient_name(&monomial, self.name), is_complex: false };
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
                    own.free.push((unknown.node, factors));
                    multiplier.add(monomial, unknown.scaled(1.0), self.graph);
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
        own: &mut Multiplier,
    ) -> Result<Expansion, Fault> {
        let mut multiplier = Terms::default();
        let mut entries = vec![Vec::new(); blocks.len()];
        for (monomial, positions) in products(&blocks, self.graph)? {
            for (block, i, j) in positions {
                let entry = self.proofs.variable(self.graph);
                multiplier.add(monomial.clone(), entry.scaled(multiplicity(i, j)), self.graph);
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
fn symmetry(form: &Expansion, regions: &[Region], conditions: &[Expansion]) -> SignSymmetry {
    let mut symmetry = SignSymmetry::default();
    form.monomials().for_each(|monomial| symmetry.keep(monomial));
    for (region, condition) in regions.iter().zip(conditions) {
        let one = Exponents::ONE;
        let beside = condition.monomials().next().filter(|_| region.is_equality).unwrap_or(&one);
        condition.monomials().for_each(|monomial| symmetry.keep(&monomial.times(beside)));
    }
    symmetry
}
