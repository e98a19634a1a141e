//! Reads the duals of `sos` and of an identity of polynomials from a point of the solver.

use nalgebra::DMatrix;

use crate::polynomial::{Exponents, Polynomial, SosProof};

/// What a proof is read from. For `sensitivity` these are all rates of change.
pub struct Found<'a> {
    pub proofs: &'a [ProofLayout],
    /// The hidden variables of the proofs.
    pub hidden: &'a [f64],
    /// The value of the requirement with this number.
    pub value: &'a dyn Fn(usize) -> DMatrix<f64>,
    pub duals: &'a [DMatrix<f64>],
}

/// One Gram matrix. Each of its monomials ends in the indeterminate of a row, which follow the model's own.
#[derive(Clone, Default, PartialEq)]
pub struct GramLayout {
    /// The requirement that each block is, and its basis.
    pub blocks: Vec<(usize, Vec<Exponents>)>,
    /// For the multiplier of an equality: each hidden variable, with two factors of its monomial.
    pub free: Vec<(usize, [Exponents; 2])>,
}

#[derive(Clone)]
pub struct ProofLayout {
    pub name: String,
    /// How many requirements were written before it.
    pub position: usize,
    pub indeterminates: u32,
    /// That of its matrix, or 1.
    pub order: usize,
    pub own: GramLayout,
    /// How many coefficients no square has.
    pub uncovered: usize,
    pub multipliers: Vec<GramLayout>,
}

impl ProofLayout {
    pub fn read(&self, found: &Found) -> SosProof {
        let multipliers =
            self.multipliers.iter().map(|multiplier| self.read_gram(multiplier, found)).collect();
        SosProof { multipliers, ..self.read_gram(&self.own, found) }
    }

    /// All that two proofs must share to have the same variables and rows.
    pub fn bases(&self) -> (&GramLayout, usize, &[GramLayout]) {
        (&self.own, self.uncovered, &self.multipliers)
    }

    /// The row of a monomial, and what is left of it.
    fn split(&self, monomial: &Exponents) -> (usize, Exponents) {
        let mut powers = monomial.powers();
        let row = powers.next_back().map_or(0, |(index, _)| index - self.indeterminates);
        (row as usize, Exponents::new(powers))
    }

    fn read_gram(&self, GramLayout { blocks, free }: &GramLayout, found: &Found) -> SosProof {
        let all =
            blocks.iter().flat_map(|(_, basis)| basis).chain(free.iter().flat_map(|(_, factors)| factors));
        let mut basis: Vec<_> = all.map(|monomial| self.split(monomial).1).collect();
        basis.sort_unstable();
        basis.dedup();
        let place = |monomial: &Exponents| {
            let (row, stem) = self.split(monomial);
            row * basis.len() + basis.partition_point(|own| *own < stem)
        };
        let mut gram = DMatrix::zeros(self.order * basis.len(), self.order * basis.len());
        let mut moments = gram.clone();
        for (requirement, block) in blocks {
            let places: Vec<_> = block.iter().map(place).collect();
            let value = (found.value)(*requirement);
            for (a, &i) in places.iter().enumerate() {
                for (b, &j) in places.iter().enumerate() {
                    gram[(j, i)] = value[(b, a)];
                    moments[(j, i)] = found.duals[*requirement][(b, a)];
                }
            }
        }
        for (variable, factors) in free {
            let [i, j] = factors.each_ref().map(place);
            gram[(i, j)] += found.hidden[*variable] / 2.0;
            gram[(j, i)] += found.hidden[*variable] / 2.0;
        }
        let alone = |monomial| Polynomial::new(self.indeterminates as usize, [(monomial, 1.0)]);
        SosProof { basis: basis.into_iter().map(alone).collect(), gram, moments, multipliers: Vec::new() }
    }
}

#[derive(Clone)]
pub struct IdentityLayout {
    pub indeterminates: usize,
    /// For each entry: its monomials, each with the row that its coefficient is.
    pub entries: Vec<Vec<(Exponents, usize)>>,
}

impl IdentityLayout {
    /// For each entry: the polynomial that has the multipliers as its coefficients.
    pub fn read(&self, dual: &DMatrix<f64>) -> Vec<Polynomial> {
        let mut sharers = vec![0.0; dual.len()];
        self.entries.iter().flatten().for_each(|&(_, row)| sharers[row] += 1.0);
        let term = |(monomial, row): &(Exponents, usize)| (monomial.clone(), dual[*row] / sharers[*row]);
        self.entries
            .iter()
            .map(|terms| Polynomial::new(self.indeterminates, terms.iter().map(term)))
            .collect()
    }
}
