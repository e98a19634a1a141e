//! The partial trace and the partial transpose of a matrix on a Kronecker product of spaces.

use super::operations::square_shape;
use super::value::Value;
use crate::model::graph::algebra::Grid;
use crate::model::graph::{Fault, Graph};

/// The factors of a product, of which some are chosen.
pub struct Factors {
    orders: Vec<usize>,
    is_chosen: Vec<bool>,
}

impl Factors {
    pub fn new(shape: (usize, usize), orders: Vec<usize>, chosen: &[usize]) -> Result<Self, Fault> {
        let order = square_shape(shape)?;
        if orders.iter().try_fold(1_usize, |product, &factor| product.checked_mul(factor)) != Some(order) {
            return Err(Fault::Invalid(format!(
                "the factors {orders:?} do not multiply to the matrix's order {order}"
            )));
        }
        let mut is_chosen = vec![false; orders.len()];
        for &k in chosen {
            match is_chosen.get_mut(k) {
                Some(flag @ false) => *flag = true,
                Some(true) => return Err(Fault::Invalid(format!("factor {k} is chosen twice"))),
                None => {
                    let count = orders.len();
                    return Err(Fault::Invalid(format!(
                        "there is no factor {k} among {count}; they count from 0"
                    )));
                }
            }
        }
        Ok(Self { orders, is_chosen })
    }

    /// What the chosen factors add to an index, and the index within the product of the others.
    fn split(&self, mut index: usize) -> (usize, usize) {
        let (mut chosen, mut rest) = (0, 0);
        let (mut stride, mut rest_stride) = (1, 1);
        for (&order, &is_chosen) in self.orders.iter().zip(&self.is_chosen).rev() {
            if is_chosen {
                chosen += index % order * stride;
            } else {
                rest += index % order * rest_stride;
                rest_stride *= order;
            }
            index /= order;
            stride *= order;
        }
        (chosen, rest)
    }

    pub fn trace(&self, a: &Grid, graph: &mut Graph) -> Result<Value, Fault> {
        let kept = self.orders.iter().zip(&self.is_chosen).filter(|(_, is_chosen)| !**is_chosen);
        let order = kept.fold(1_usize, |product, (&order, _)| product.saturating_mul(order));
        graph.reserve(a.stored().len() as f64 + order as f64)?;
        let terms = a.nonzeros().filter_map(|(i, j, entry)| {
            let [(first, i), (second, j)] = [i, j].map(|index| self.split(index));
            (first == second).then(|| (i, j, entry.scaled(1.0)))
        });
        let grid = Grid::gather((order, order), terms, graph);
        Ok(Value::new(grid, graph))
    }

    pub fn transpose(&self, a: &Grid, graph: &mut Graph) -> Result<Value, Fault> {
        graph.reserve(a.stored().len() as f64)?;
        let grid = a.rearrange(a.shape(), |i, j| {
            let [first, second] = [i, j].map(|index| self.split(index).0);
            (i - first + second, j - second + first)
        });
        Ok(Value::new(grid, graph))
    }
}
