//! Follows how a matrix depends on large symmetric variables, as sums of L dV R'.
//!
//! Scalars alone hide this Kronecker structure, from which the solver forms H far more cheaply.

use super::algebra::Grid;
use super::graph::{Fault, Graph, Scalar};

/// Tuning: below this order a symmetric variable is cheaper entry by entry.
pub const LEAST_ORDER: usize = 5;
/// Tuning: the cost of H grows with the square of the number of terms.
const MOST_TERMS: usize = 12;

/// The term L dV R'.
#[derive(Clone)]
pub struct Product {
    pub first_variable: usize,
    pub left: Grid,
    pub right: Grid,
}

/// The derivative along every tracked variable, or `None` if it is not a short sum of products.
#[derive(Clone)]
pub struct Products(Option<Vec<Product>>);

impl Products {
    pub const NONE: Self = Self(Some(Vec::new()));

    /// For entries that were put together in a way that is not followed.
    pub fn of_entries(entries: &[Scalar], graph: &Graph) -> Self {
        if entries.iter().any(|entry| graph.tracked[entry.node as usize]) { Self(None) } else { Self::NONE }
    }

    pub fn of_variable(first_variable: usize, order: usize) -> Self {
        Self(Some(vec![Product {
            first_variable,
            left: Grid::identity(order),
            right: Grid::identity(order),
        }]))
    }

    fn map(&self, mut change: impl FnMut(&Product) -> (Grid, Grid)) -> Self {
        let changed = |product: &Product| {
            let (left, right) = change(product);
            Product { first_variable: product.first_variable, left, right }
        };
        Self(self.0.as_ref().map(|products| products.iter().map(changed).collect()))
    }

    pub fn add(&mut self, other: Self) {
        self.0 = self.0.take().zip(other.0).and_then(|(mut products, more)| {
            products.extend(more);
            (products.len() <= MOST_TERMS).then_some(products)
        });
    }

    pub fn transpose(&self) -> Self {
        self.map(|product| (product.right.clone(), product.left.clone()))
    }

    pub fn scale(&self, factor: Scalar, graph: &mut Graph) -> Self {
        let mut scaled = self.map(|product| (product.left.scale(factor, graph), product.right.clone()));
        scaled.add(Self::of_entries(&[factor], graph));
        scaled
    }

    /// For the matrix placed at `corner` of a larger one.
    pub fn pad(&self, corner: (usize, usize), shape: (usize, usize)) -> Self {
        self.map(|product| (product.left.pad(corner.0, shape.0), product.right.pad(corner.1, shape.1)))
    }

    /// For `factor` times the matrix.
    pub fn premultiply(&self, factor: &Grid, graph: &mut Graph) -> Result<Self, Fault> {
        let mut result = self.clone();
        for product in result.0.iter_mut().flatten() {
            product.left = factor.multiply(&product.left, graph)?;
        }
        Ok(result)
    }

    /// Keeps only whether there is any dependence.
    pub fn forget(self) -> Self {
        if self.is_empty() { self } else { Self(None) }
    }

    pub fn is_empty(&self) -> bool {
        self.0.as_ref().is_some_and(Vec::is_empty)
    }

    /// For a symmetric matrix: the fewest terms L dV R' + R dV L' of its largest variable.
    pub fn symmetric_terms(&self, graph: &mut Graph) -> Vec<Product> {
        let all = self.0.as_deref().unwrap_or_default();
        let Some(largest) = all.iter().max_by_key(|product| product.left.columns) else {
            return Vec::new();
        };
        let mut terms: Vec<Product> = Vec::new();
        'products: for product in
            all.iter().filter(|product| product.first_variable == largest.first_variable)
        {
            for term in &mut terms {
                for (shared, other) in [(&product.right, &product.left), (&product.left, &product.right)] {
                    for _ in 0..2 {
                        if let Some(ratio) = ratio(shared, &term.right) {
                            term.left = Grid::combine(&[(1.0, &term.left), (ratio, other)], graph);
                            continue 'products;
                        }
                        std::mem::swap(&mut term.left, &mut term.right);
                    }
                }
            }
            terms.push(product.clone());
        }
        for term in &mut terms {
            term.left = term.left.scale(Scalar::constant(0.5), graph);
        }
        terms
    }
}

/// The number r for which a = r b, if there is one.
fn ratio(a: &Grid, b: &Grid) -> Option<f64> {
    let entries = [a.entries(), b.entries()];
    let pairs = || entries[0].iter().zip(entries[1].iter());
    let ratio = pairs().find(|(_, b)| !b.is_zero()).map(|(a, b)| a.coefficient / b.coefficient)?;
    pairs().all(|(a, b)| a.node == b.node && a.coefficient == ratio * b.coefficient).then_some(ratio)
}
