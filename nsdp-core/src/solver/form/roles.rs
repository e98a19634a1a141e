//! Finds the variables that make a problem with curved blocks nonconvex.

use super::Layout;
use crate::linalg::sparse::Lists;

/// In a bilinear matrix inequality such as (A + B K C)'P + P (A + B K C) ⪯ 0, K leads and P follows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// With these held, every function is affine in the other variables.
    Leader,
    /// It is multiplied by a leader.
    Follower,
    /// It appears in no nonlinear term.
    Linear,
}

/// The leaders are a greedy vertex cover of the Hessian's pattern. Without a curved block, all lead.
pub fn roles(layout: &Layout) -> Vec<Role> {
    let mut roles = vec![Role::Leader; layout.variables];
    if layout.has_curved_blocks() {
        let neighbours = Lists::group(
            layout.variables,
            layout.hessian.iter().flat_map(|&(i, j)| [(i as usize, j as usize), (j as usize, i as usize)]),
        );
        let mut order: Vec<_> = (0..layout.variables).collect();
        order.sort_by_key(|&i| neighbours[i].len());
        for i in order {
            if neighbours[i].iter().all(|&j| j != i && roles[j] == Role::Leader) {
                roles[i] = if neighbours[i].is_empty() { Role::Linear } else { Role::Follower };
            }
        }
    }
    roles
}
