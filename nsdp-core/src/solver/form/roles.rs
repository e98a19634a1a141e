//! Finds the variables that make a problem with nonlinear blocks nonconvex.

use crate::linalg::sparse::Lists;

/// In a bilinear matrix inequality such as (A + B K C)'P + P (A + B K C) ⪯ 0, K is complicating and P is linear.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Role {
    /// With these held, every function is affine in the other variables.
    Complicating,
    /// It is multiplied by a complicating variable.
    Linear,
    /// It appears in no nonlinear term.
    Uncoupled,
    /// The variables are not told apart.
    Plain,
}

/// The complicating variables are a greedy vertex cover of the Hessian's pattern.
pub fn roles(variables: usize, hessian: &[(u32, u32)]) -> Vec<Role> {
    let edges = hessian.iter().flat_map(|&(i, j)| [(i as usize, j as usize), (j as usize, i as usize)]);
    let neighbours = Lists::group(variables, edges);
    let mut order: Vec<_> = (0..variables).collect();
    order.sort_by_key(|&i| neighbours[i].len());
    let mut roles = vec![Role::Complicating; variables];
    for i in order {
        if neighbours[i].iter().all(|&j| j != i && roles[j] == Role::Complicating) {
            roles[i] = if neighbours[i].is_empty() { Role::Uncoupled } else { Role::Linear };
        }
    }
    roles
}

#[cfg(test)]
mod tests {
    use super::Role::{Complicating, Linear, Uncoupled};
    use super::roles;

    #[test]
    fn the_smaller_side_of_a_product_is_complicating_and_so_is_a_square() {
        assert_eq!(
            roles(5, &[(1, 0), (2, 1), (3, 3)]),
            [Linear, Complicating, Linear, Complicating, Uncoupled]
        );
    }
}
