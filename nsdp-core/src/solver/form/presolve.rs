//! Sorts a problem's rows into cones: drops what is constant and true, splits blocks that are
//! block diagonal, and turns opposite inequalities into an equality.

use std::collections::HashMap;

use crate::linalg::decompose::least_eigenvalue;
use crate::linalg::sparse::Lists;
use crate::linalg::vector::largest;
use crate::problem::{Cone, Constraint, Sample, Structure};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Keep {
    Everything,
    /// The affine constraints, and no objective.
    AffineConstraints,
}

/// One of the problem's rows, and the entry of its constraint's dual that it fills.
#[derive(Clone, Copy)]
pub struct Source {
    pub row: usize,
    pub constraint: usize,
    pub position: (usize, usize),
}

pub struct Equality {
    pub source: Source,
    /// For a pair of inequalities: the other one, which is this one times minus the given ratio.
    pub opposite: Option<(Source, f64)>,
}

/// A connected part of a matrix inequality.
pub struct Part {
    pub constraint: usize,
    /// Its rows and columns in the whole matrix.
    pub indices: Vec<usize>,
    /// Each entry's position in the part, with the problem's row.
    pub entries: Vec<((usize, usize), usize)>,
}

#[derive(Default)]
pub struct Presolved {
    pub equalities: Vec<Equality>,
    pub scalars: Vec<Source>,
    pub parts: Vec<Part>,
}

/// A problem's rows at one point.
pub struct Rows<'a> {
    pub structure: &'a Structure,
    pub x: &'a [f64],
    pub sample: &'a Sample,
    /// Where each row's derivatives stand in the Jacobian.
    pub positions: &'a Lists<u32>,
}

impl Rows<'_> {
    fn coefficients(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        self.positions[row]
            .iter()
            .map(|&k| (self.structure.jacobian[k as usize].1, self.sample.jacobian[k as usize]))
    }

    fn is_constant(&self, row: usize) -> bool {
        self.structure.affine_rows[row] && self.coefficients(row).all(|(_, value)| value == 0.0)
    }

    pub fn presolve(&self, keep: Keep) -> Presolved {
        let mut result = Presolved::default();
        let is_kept = |row: usize| keep == Keep::Everything || self.structure.affine_rows[row];
        for (index, (constraint, rows)) in self.structure.ranges().enumerate() {
            if constraint.cone == Cone::Semidefinite {
                for part in self.split(index, constraint, rows.start) {
                    match part.entries[..] {
                        [((0, 0), row)] => result.scalars.push(Source {
                            row,
                            constraint: index,
                            position: (part.indices[0], part.indices[0]),
                        }),
                        _ if part.entries.iter().all(|&(_, row)| is_kept(row))
                            && !self.always_holds(&part) =>
                        {
                            result.parts.push(part)
                        }
                        _ => {}
                    }
                }
                continue;
            }
            let sources = rows.zip(constraint.positions()).map(|(row, position)| Source {
                row,
                constraint: index,
                position,
            });
            match constraint.cone {
                Cone::Zero => {
                    result.equalities.extend(sources.map(|source| Equality { source, opposite: None }))
                }
                _ => result.scalars.extend(sources),
            }
        }
        // A constant that is off by rounding alone counts as true.
        let is_needed =
            |row: usize, violation: f64| is_kept(row) && !(self.is_constant(row) && violation <= 1e-13);
        result
            .equalities
            .retain(|equality| is_needed(equality.source.row, self.sample.rows[equality.source.row].abs()));
        result.scalars.retain(|source| is_needed(source.row, -self.sample.rows[source.row]));
        self.join_opposites(&mut result);
        result
    }

    /// The connected components of a matrix inequality's pattern. Empty rows belong to none.
    fn split(&self, index: usize, constraint: &Constraint, first_row: usize) -> Vec<Part> {
        let entries = || {
            constraint
                .positions()
                .zip(first_row..)
                .filter(|&(_, row)| !(self.sample.rows[row] == 0.0 && self.is_constant(row)))
        };
        let mut parents: Vec<_> = (0..constraint.size).collect();
        let root = |parents: &mut [usize], mut i: usize| {
            while parents[i] != i {
                parents[i] = parents[parents[i]];
                i = parents[i];
            }
            i
        };
        for ((i, j), _) in entries() {
            let (a, b) = (root(&mut parents, i), root(&mut parents, j));
            parents[a.max(b)] = a.min(b);
        }
        let (mut parts, mut places) = (Vec::<Part>::new(), Vec::<(usize, usize)>::new());
        for i in 0..constraint.size {
            let first = root(&mut parents, i);
            let part = if first == i { parts.len() } else { places[first].0 };
            if first == i {
                parts.push(Part { constraint: index, indices: Vec::new(), entries: Vec::new() });
            }
            places.push((part, parts[part].indices.len()));
            parts[part].indices.push(i);
        }
        entries()
            .for_each(|((i, j), row)| parts[places[i].0].entries.push(((places[i].1, places[j].1), row)));
        parts.retain(|part| !part.entries.is_empty());
        parts
    }

    fn always_holds(&self, part: &Part) -> bool {
        part.entries.iter().all(|&(_, row)| self.is_constant(row)) && {
            let mut matrix = nalgebra::DMatrix::zeros(part.indices.len(), part.indices.len());
            part.entries.iter().for_each(|&(position, row)| matrix[position] = self.sample.rows[row]);
            least_eigenvalue(&matrix) >= -1e-13 * matrix.amax()
        }
    }

    /// `a >= b` with `a <= b` has no interior, but is a plain equality.
    fn join_opposites(&self, result: &mut Presolved) {
        let mut waiting: HashMap<_, Vec<(usize, f64, f64)>> = HashMap::new();
        let mut joined = vec![false; result.scalars.len()];
        for (k, source) in
            result.scalars.iter().enumerate().filter(|(_, source)| self.structure.affine_rows[source.row])
        {
            let terms = self.coefficients(source.row).filter(|&(_, value)| value != 0.0);
            let Some((_, lead)) = terms.clone().next() else { continue };
            let direction: Vec<_> = terms.clone().map(|(i, value)| (i, (value / lead).to_bits())).collect();
            let offset = (self.sample.rows[source.row]
                - terms.clone().map(|(i, value)| value * self.x[i]).sum::<f64>())
                / lead;
            let rounding = 1e-14 * (offset.abs() + largest(terms.map(|(i, value)| value * self.x[i] / lead)));
            let known = waiting.entry(direction).or_default();
            match known
                .iter()
                .position(|&(_, other, at)| other * lead < 0.0 && (at - offset).abs() <= rounding)
            {
                Some(found) => {
                    let (first, other, _) = known.swap_remove(found);
                    result.equalities.push(Equality {
                        source: result.scalars[first],
                        opposite: Some((*source, -lead / other)),
                    });
                    (joined[first], joined[k]) = (true, true);
                }
                None => known.push((k, lead, offset)),
            }
        }
        let mut joined = joined.into_iter();
        result.scalars.retain(|_| joined.next() == Some(false));
    }
}
