//! Splits a block-diagonal matrix inequality into its blocks, and drops the entries that are zero. `blocks` needs it.

use std::ops::Range;

use super::selection::{OldRow, Selector};
use super::stage::Stage;
use crate::cones::Kind;
use crate::linalg::components::Components;
use crate::problem::Constraint;

/// A connected component of a matrix's pattern.
#[derive(Default)]
struct Component {
    /// Its rows and columns in the whole matrix.
    indices: Vec<usize>,
    /// Each entry's position in the component, and its old row.
    positions: Vec<(usize, usize)>,
    rows: Vec<usize>,
}

/// A row and column of zeros belongs to none.
fn components(stage: &Stage, constraint: &Constraint, rows: Range<usize>) -> Vec<Component> {
    let is_zero = |row: usize| stage.is_constant(row) && stage.expansion().values[row] == 0.0;
    let entries = || constraint.positions().zip(rows.clone()).filter(|&(_, row)| !is_zero(row));
    let Components { members, places } = Components::new(constraint.size, entries().map(|(at, _)| at));
    let mut components: Vec<_> =
        members.into_iter().map(|indices| Component { indices, ..Component::default() }).collect();
    for ((i, j), row) in entries() {
        let component = &mut components[places[i].0];
        component.positions.push((places[i].1, places[j].1));
        component.rows.push(row);
    }
    components.retain(|component| !component.rows.is_empty());
    components
}

pub fn apply(stage: &mut Stage) -> Option<String> {
    let mut selector = Selector::default();
    let mut blocks = 0;
    let mut parts = 0;
    for (index, (constraint, rows)) in stage.structure().ranges().enumerate() {
        if !constraint.is_plain_matrix() {
            selector.keep_whole(index, constraint, rows);
            continue;
        }
        let components = components(stage, constraint, rows.clone());
        let is_whole = |component: &Component| component.indices.len() == constraint.size;
        if let [only] = &components[..]
            && is_whole(only)
            && only.rows.len() == rows.len()
            && constraint.size > 1
        {
            selector.keep_whole(index, constraint, rows);
            continue;
        }
        blocks += 1;
        parts += components.len();
        let mut scalars = Vec::new();
        for component in components {
            if let [i] = component.indices[..] {
                scalars.push(OldRow { row: component.rows[0], constraint: index, position: (i, i) });
                continue;
            }
            let kronecker = constraint.kronecker.clone().filter(|_| is_whole(&component));
            let part = Constraint::sparse_matrix("", component.indices.len(), component.positions);
            selector.keep_submatrix(
                index,
                component.indices,
                Constraint { kronecker, ..part },
                &component.rows,
            );
        }
        selector.keep_entries(Kind::Nonnegative, scalars);
    }
    (blocks > 0).then(|| selector.apply(stage))?;
    Some(format!("blocks split by their zeros: {blocks} into {parts}"))
}

#[cfg(test)]
mod tests {
    use nalgebra::dmatrix;
    use nsdp_macros::nsdp_problem;

    use super::*;
    use crate::problem::Point;
    use crate::solver::passes::testing::{outline, with_stage};

    nsdp_problem! {
        struct Interleaved {
            vars { x: Vector<3> }
            subject_to {
                [[x[0], 0, 0, 1], [0, x[1], 0, 0], [0, 0, 0, 0], [1, 0, 0, x[2]]] >> 0;
                [[x[0], 1], [1, x[1]]] >> 0;
            }
        }
    }

    #[test]
    fn components_become_constraints_and_their_duals_go_back_in_place() {
        with_stage(&Interleaved {}, |mut stage| {
            apply(&mut stage).unwrap();
            assert_eq!(
                outline(&stage),
                [(Kind::Semidefinite, 2), (Kind::Nonnegative, 1), (Kind::Semidefinite, 2)]
            );
            let duals = vec![dmatrix![1.0, 2.0; 2.0, 3.0], dmatrix![4.0], dmatrix![5.0, 6.0; 6.0, 7.0]];
            let back = stage.backward(Point { x: Vec::new(), duals: duals.clone() });
            let whole =
                dmatrix![1.0, 0.0, 0.0, 2.0; 0.0, 4.0, 0.0, 0.0; 0.0, 0.0, 0.0, 0.0; 2.0, 0.0, 0.0, 3.0];
            assert_eq!(back.duals, [whole, duals[2].clone()]);
            assert_eq!(stage.forward(back).duals, duals);
            assert!(apply(&mut stage).is_none());
        });
    }
}
