//! Follows how a matrix depends on large matrix variables, as sums of L dV R'.
//!
//! Scalars alone hide this Kronecker structure, from which the solver forms H far more cheaply.

use crate::model::graph::algebra::Grid;
use crate::model::graph::{Fault, Graph, Scalar, Tracked};

/// Tuning: with fewer rows or columns, a variable is cheaper entry by entry.
pub const LEAST_ORDER: usize = 5;
/// Tuning: the cost of H grows with the square of the number of terms.
pub const MOST_TERMS: usize = 12;
/// Tuning: each pair of terms of a general variable costs as much as so many entries in each A_i.
const ENTRIES_PER_PAIR: f64 = 8.0;

/// How the variable stands in a term.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Symmetric,
    Plain,
    Transposed,
    /// It is Hermitian, and the term is that of the embeddings.
    Hermitian,
}

/// The term L dV R'.
#[derive(Clone)]
pub struct Product {
    pub first_variable: usize,
    pub form: Form,
    pub left: Grid,
    pub right: Grid,
}

impl Product {
    fn transpose(&self) -> Self {
        let form = match self.form {
            Form::Symmetric | Form::Hermitian => self.form,
            Form::Plain => Form::Transposed,
            Form::Transposed => Form::Plain,
        };
        Self { form, left: self.right.clone(), right: self.left.clone(), ..*self }
    }

    fn unknowns(&self) -> f64 {
        let entries = (self.left.columns * self.right.columns) as f64;
        match self.form {
            Form::Plain | Form::Transposed => entries,
            Form::Symmetric => entries / 2.0,
            Form::Hermitian => entries / 4.0,
        }
    }

    /// About how many entries it gives the A_i of one unknown.
    fn entries(&self) -> f64 {
        (self.left.nonzeros().count() * self.right.nonzeros().count()) as f64 / self.unknowns()
    }

    /// Adds the other term to this one, if they share a factor. Both stand beside their transposes.
    fn absorb(&mut self, other: &Self, graph: &mut Graph) -> bool {
        let straight = [&other.left, &other.right];
        let orders = [straight, [&other.right, &other.left]];
        for [left, right] in orders.into_iter().take(if self.form == Form::Plain { 1 } else { 2 }) {
            if let Some(ratio) = ratio(right, &self.right) {
                self.left = Grid::combine(&[(1.0, &self.left), (ratio, left)], graph);
                return true;
            }
            if let Some(ratio) = ratio(left, &self.left) {
                self.right = Grid::combine(&[(1.0, &self.right), (ratio, right)], graph);
                return true;
            }
        }
        false
    }
}

/// The derivatives along the real variables of each kind in `Tracked`. `None` is not a short sum of products.
#[derive(Clone)]
pub struct Products([Option<Vec<Product>>; 2]);

impl Products {
    pub const NONE: Self = Self([Some(Vec::new()), Some(Vec::new())]);

    /// For entries that were put together in a way that is not followed.
    pub fn of_entries(entries: &[Scalar], graph: &Graph) -> Self {
        let is_free = |kind: usize| !entries.iter().any(|entry| graph.tracked[entry.node as usize][kind]);
        Self([0, 1].map(|kind| is_free(kind).then(Vec::new)))
    }

    /// Also says how its entries are to be marked.
    pub fn of_variable(first_variable: usize, shape: (usize, usize), is_symmetric: bool) -> (Self, Tracked) {
        let tracked =
            [is_symmetric, !is_symmetric].map(|is_own| is_own && shape.0.min(shape.1) >= LEAST_ORDER);
        let own = || Product {
            first_variable,
            form: if is_symmetric { Form::Symmetric } else { Form::Plain },
            left: Grid::identity(shape.0),
            right: Grid::identity(shape.1),
        };
        let products = Self(tracked.map(|is_tracked| Some(is_tracked.then(own).into_iter().collect())));
        (products, [tracked[0], tracked[1], false])
    }

    fn map(&self, mut change: impl FnMut(&Product) -> Product) -> Self {
        Self(self.0.each_ref().map(|products| Some(products.as_ref()?.iter().map(&mut change).collect())))
    }

    pub fn add(&mut self, other: Self) {
        for (own, other) in self.0.iter_mut().zip(other.0) {
            *own = own.take().zip(other).and_then(|(mut products, more)| {
                products.extend(more);
                (products.len() <= MOST_TERMS).then_some(products)
            });
        }
    }

    pub fn transpose(&self) -> Self {
        self.map(Product::transpose)
    }

    pub fn scale(&self, factor: Scalar, graph: &mut Graph) -> Self {
        let mut scaled = self.map(|each| Product {
            left: each.left.scale(factor, graph),
            right: each.right.clone(),
            ..*each
        });
        scaled.add(Self::of_entries(&[factor], graph));
        scaled
    }

    /// For the matrix placed at `corner` of a larger one.
    pub fn pad(&self, corner: (usize, usize), shape: (usize, usize)) -> Self {
        self.map(|each| Product {
            left: each.left.pad(corner.0, shape.0),
            right: each.right.pad(corner.1, shape.1),
            ..*each
        })
    }

    /// For `factor` times the matrix.
    pub fn premultiply(&self, factor: &Grid, graph: &mut Graph) -> Result<Self, Fault> {
        let mut result = self.clone();
        for product in result.0.iter_mut().flatten().flatten() {
            product.left = factor.multiply(&product.left, graph)?;
        }
        Ok(result)
    }

    /// Keeps only whether there is any dependence.
    pub fn forget(self) -> Self {
        Self(self.0.map(|products| products.filter(Vec::is_empty)))
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|products| products.as_ref().is_some_and(Vec::is_empty))
    }

    /// For a symmetric matrix: the fewest terms L dV R' + R dV' L' of the variable that gains the most.
    pub fn symmetric_terms(&self, graph: &mut Graph) -> Vec<Product> {
        let [symmetric, general] =
            self.0.each_ref().map(|all| largest_variable(all.as_deref().unwrap_or_default(), graph));
        let entries = |terms: &[Product]| terms.iter().map(Product::entries).sum::<f64>();
        let saving =
            |terms: &[Product]| terms.first().map_or(0.0, |term| term.unknowns().powi(2) * entries(terms));
        let is_dense = entries(&general) >= ENTRIES_PER_PAIR * general.len().pow(2) as f64;
        if is_dense && saving(&general) > saving(&symmetric) { general } else { symmetric }
    }
}

/// The fewest terms L dV R' + R dV' L' of that variable, in a sum that is symmetric.
pub fn largest_variable(all: &[Product], graph: &mut Graph) -> Vec<Product> {
    let Some(largest) = all.iter().max_by(|a, b| a.unknowns().total_cmp(&b.unknowns())) else {
        return Vec::new();
    };
    let mut terms: Vec<Product> = Vec::new();
    for product in all.iter().filter(|product| product.first_variable == largest.first_variable) {
        let product = if product.form == Form::Transposed { product.transpose() } else { product.clone() };
        if !terms.iter_mut().any(|term| term.absorb(&product, graph)) {
            terms.push(product);
        }
    }
    for term in &mut terms {
        term.left = term.left.scale(Scalar::constant(0.5), graph);
    }
    terms
}

/// The number r for which a = r b, if there is one.
fn ratio(a: &Grid, b: &Grid) -> Option<f64> {
    let entries = [a.entries(), b.entries()];
    let pairs = || entries[0].iter().zip(entries[1].iter());
    let ratio = pairs().find(|(_, b)| !b.is_zero()).map(|(a, b)| a.coefficient / b.coefficient)?;
    pairs().all(|(a, b)| a.node == b.node && a.coefficient == ratio * b.coefficient).then_some(ratio)
}
