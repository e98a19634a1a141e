//! The second-order cone |u| ≤ t, whose rows are (t, u), with the scaling of Nesterov and Todd.
//!
//! Its product is a ∘ b = (a'b, a₀ b₁ + b₀ a₁), its identity (1, 0), and its eigenvalues t ± |u|.
//! J negates u. A factor is the point with the root of t² - |u|² in place of t.

use super::cone::{Cone, Family, One, Ray, positive_part};
use super::scaling::{Argument, Assembly, Derivatives, Local, Scaling, Spoilt, Symmetrization, Triangle};
use super::shape::Shape;
use super::workspace::{Workspace, sized};
use crate::linalg::dense::{self, Threads, View};
use crate::linalg::sparse::distinct;
use crate::linalg::vector::{add_scaled, dot, max_norm, norm, scale};

pub struct SecondOrder(Shape);

impl Family for SecondOrder {
    const IS_MATRIX: bool = false;
    const IS_SEPARABLE: bool = false;

    fn new(shape: Shape) -> Self {
        Self(shape)
    }
}

/// The t of the point with this factor.
fn head(factor: &[f64]) -> f64 {
    factor[0].hypot(norm(&factor[1..]))
}

impl Cone for SecondOrder {
    fn shape(&self) -> &Shape {
        &self.0
    }

    fn identity(&self) -> &[One] {
        &[One { row: 0, dual: 0 }]
    }

    fn bound_weights(&self, z: &[f64], bounds: &mut [f64]) {
        bounds.fill(z[0].abs());
    }

    fn drop_weights(&self, z: &mut [f64], is_dropped: &dyn Fn(usize) -> bool) {
        if is_dropped(0) {
            z.fill(0.0);
        }
    }

    fn least_eigenvalue(&self, rows: &[f64]) -> f64 {
        rows[0] - norm(&rows[1..])
    }

    fn factorize_slack(&self, s: &[f64], factor: &mut [f64], _threads: Threads) -> Option<f64> {
        let length = norm(&s[1..]);
        factor.copy_from_slice(s);
        factor[0] = (s[0] - length).sqrt() * (s[0] + length).sqrt();
        Some(factor[0].ln()).filter(|log_det| log_det.is_finite())
    }

    fn invert(&self, factor: &[f64], multiple: f64, out: &mut [f64], _work: &mut Workspace) {
        out.copy_from_slice(factor);
        out[0] = -head(factor);
        scale(out, -multiple / factor[0] / factor[0]);
    }

    /// From the least eigenvalue of the change, once the origin is mapped to the identity.
    fn slack_limit(&self, Ray { origin, factor, change, most, .. }: Ray, _work: &mut Workspace) -> f64 {
        let root = factor[0];
        let along = (origin[0] * change[0] - dot(&origin[1..], &change[1..])) / root;
        let share = (along + change[0]) / (origin[0] + root);
        let across: f64 = change[1..].iter().zip(&origin[1..]).map(|(d, u)| (d - share * u).powi(2)).sum();
        let least = (along - across.sqrt()) / root;
        if least.is_nan() {
            0.0
        } else if least * most < -1.0 {
            -least.recip()
        } else {
            most
        }
    }

    fn centrality(&self, s: &[f64], z: &[f64], mu: f64, _work: &mut Workspace) -> f64 {
        let tail: f64 = s[1..].iter().zip(&z[1..]).map(|(u, v)| (s[0] * v + z[0] * u).powi(2)).sum();
        (dot(s, z) - mu).powi(2) + tail
    }

    fn project_to_path(&self, s: &mut [f64], z: &mut [f64], mu: f64) -> Result<(), Spoilt> {
        add_scaled(s, -1.0, z);
        z.copy_from_slice(s);
        scale(z, -1.0);
        for point in [s, z] {
            let length = norm(&point[1..]);
            let [larger, smaller] = [length, -length].map(|offset| positive_part(point[0] + offset, mu));
            point[0] = f64::midpoint(larger, smaller);
            if length > 0.0 {
                scale(&mut point[1..], 0.5 * (larger - smaller) / length);
            }
        }
        Ok(())
    }

    fn balance(&self, s: &mut [f64], z: &mut [f64], sizes: &[f64]) {
        let size = max_norm(sizes);
        scale(s, size.recip());
        scale(z, size);
    }

    fn violation_bound(&self, _rows: &[f64], residual: &[f64], sizes: &[f64]) -> f64 {
        (residual[0].abs() + norm(&residual[1..])) / max_norm(sizes)
    }

    fn scaling(&self, derivatives: &Derivatives) -> Box<dyn Scaling + '_> {
        Box::new(Rotation::new(derivatives))
    }
}

/// The W with W z = W⁻¹ s = λ: η times the hyperbolic rotation that takes the identity to w.
struct Rotation {
    eta: f64,
    w: Vec<f64>,
    lambda: Vec<f64>,
    /// The product of the eigenvalues of λ.
    determinant: f64,
    /// Whether W is the identity instead, and λ is s.
    is_aho: bool,
    variables: Vec<u32>,
    /// The place in `variables` of each of its values in the Jacobian.
    places: Vec<u32>,
    /// -A'J A, where the rows are so long that it is cheaper to keep. Empty until it is needed.
    gram: Option<Vec<f64>>,
}

impl Rotation {
    fn new(Derivatives { pattern, rows, .. }: &Derivatives) -> Self {
        let items = &pattern.items()[pattern.span(rows.clone())];
        let variables = distinct(items);
        let products: usize = rows.clone().map(|row| pattern[row].len().pow(2)).sum();
        Self {
            eta: 1.0,
            w: vec![0.0; rows.len()],
            lambda: vec![0.0; rows.len()],
            determinant: 1.0,
            is_aho: false,
            places: items.iter().map(|i| variables.partition_point(|other| other < i) as u32).collect(),
            gram: (products > 2 * variables.len().pow(2)).then(Vec::new),
            variables,
        }
    }

    /// x = W x if `sign` is 1, and W⁻¹ x if it is -1.
    fn apply(&self, sign: f64, x: &mut [f64]) {
        let w = &self.w;
        let along = sign * dot(&w[1..], &x[1..]);
        let multiple = sign * (x[0] + along / (1.0 + w[0]));
        x[0] = w[0] * x[0] + along;
        add_scaled(&mut x[1..], multiple, &w[1..]);
        scale(x, if sign > 0.0 { self.eta } else { self.eta.recip() });
    }

    /// Overwrites d with the x for which λ ∘ x = d ∘ m.
    fn divide_product(&self, d: &mut [f64], m: &[f64]) {
        let (first, inner) = (d[0], dot(d, m));
        scale(d, m[0]);
        add_scaled(d, first, m);
        let lambda = &self.lambda;
        d[0] = (lambda[0] * inner - dot(&lambda[1..], &d[1..])) / self.determinant;
        let head = d[0];
        add_scaled(&mut d[1..], -head, &lambda[1..]);
        scale(&mut d[1..], lambda[0].recip());
    }

    /// Each row's variables, by their places, with their derivatives and the row's entry of -J.
    fn rows<'a>(&'a self, derivatives: &'a Derivatives) -> impl Iterator<Item = (&'a [u32], &'a [f64], f64)> {
        let Derivatives { pattern, values, rows, .. } = derivatives;
        let first = pattern.range(rows.start).start;
        rows.clone().map(move |row| {
            let range = pattern.range(row);
            let places = &self.places[range.start - first..range.end - first];
            (places, &values[range], if row == rows.start { -1.0 } else { 1.0 })
        })
    }

    fn form_gram(&self, derivatives: &Derivatives, threads: Threads) -> Vec<f64> {
        let (n, m) = (self.variables.len(), self.w.len());
        let mut transposed = vec![0.0; n * m];
        for ((places, values, _), column) in self.rows(derivatives).zip(transposed.chunks_exact_mut(n)) {
            for (&place, value) in places.iter().zip(values) {
                column[place as usize] = *value;
            }
        }
        let (first, rest) = transposed.split_at(n);
        let mut gram = vec![0.0; n * n];
        dense::multiply(&mut gram, View::new(rest, n, m - 1), View::new(rest, n, m - 1).t(), threads);
        for (column, &entry) in gram.chunks_exact_mut(n).zip(first) {
            add_scaled(column, -entry, first);
        }
        gram
    }

    /// H = A' W⁻² A = (2 g g' - A'J A) / η², with g = A'J w.
    fn fill(&self, target: &mut Triangle, derivatives: &Derivatives, g: &mut [f64]) {
        let n = g.len();
        let weight = self.eta.powi(-2);
        g.fill(0.0);
        for ((places, values, sign), w) in self.rows(derivatives).zip(&self.w) {
            for (k, (&a, value)) in places.iter().zip(values).enumerate() {
                g[a as usize] -= sign * w * value;
                if self.gram.is_none() {
                    for (&b, other) in places[k..].iter().zip(&values[k..]) {
                        target.add_column(
                            a as usize,
                            b as usize,
                            std::iter::once(sign * weight * value * other),
                        );
                    }
                }
            }
        }
        for b in 0..n {
            target.add_column(b, b, g[b..].iter().map(|other| 2.0 * weight * g[b] * other));
            if let Some(gram) = &self.gram {
                target.add_column(b, b, gram[b * (n + 1)..(b + 1) * n].iter().map(|entry| weight * entry));
            }
        }
    }
}

impl Scaling for Rotation {
    /// HKM's scaling would cost no less than NT's here, so both choices get NT's.
    fn update(&mut self, choice: Symmetrization, point: Local) -> Result<(), Spoilt> {
        let Local { s, z, .. } = point;
        let [of_s, of_z] = [point.slack_factor[0], point.dual_factor[0]];
        self.is_aho = choice == Symmetrization::Aho;
        if self.is_aho {
            self.lambda.copy_from_slice(s);
            self.determinant = of_s * of_s;
            return Ok(());
        }
        let twice_gamma = (2.0 * (1.0 + (dot(s, z) / of_s / of_z).max(1.0))).sqrt();
        for ((w, s), z) in self.w.iter_mut().zip(s).zip(z) {
            *w = (s / of_s - z / of_z) / twice_gamma;
        }
        self.w[0] = norm(&self.w[1..]).hypot(1.0);
        self.eta = (of_s / of_z).sqrt();
        self.determinant = of_s * of_z;
        let mut lambda = std::mem::take(&mut self.lambda);
        lambda.copy_from_slice(z);
        self.apply(1.0, &mut lambda);
        lambda[0] = norm(&lambda[1..]).hypot(self.determinant.sqrt());
        self.lambda = lambda;
        if self.lambda[0].is_finite() { Ok(()) } else { Err(Spoilt) }
    }

    fn subtract(&mut self, argument: Argument, _inverse: &[f64], z: &mut [f64], work: &mut Workspace) {
        let [term, other] = work.lists.each_mut().map(|list| sized(list, z.len()));
        for (index, product) in argument.into_iter().enumerate() {
            let Some((d, m)) = product else { continue };
            term.copy_from_slice(d);
            if self.is_aho {
                self.divide_product(term, m);
            } else {
                self.apply(-1.0, term);
                // The first m is z, whose W z is λ itself.
                if index > 0 {
                    other.copy_from_slice(m);
                    self.apply(1.0, other);
                    self.divide_product(term, other);
                }
                self.apply(-1.0, term);
            }
            add_scaled(z, -1.0, term);
        }
    }

    fn add_to(
        &mut self,
        matrix: &mut dyn Assembly,
        _point: Local,
        derivatives: &Derivatives,
        work: &mut Workspace,
    ) {
        if self.gram.as_ref().is_some_and(|gram| gram.is_empty() || !derivatives.is_affine) {
            self.gram = Some(self.form_gram(derivatives, work.threads));
        }
        let g = sized(&mut work.lists[0], self.variables.len());
        matrix.add_clique(&self.variables, &mut |triangle| self.fill(triangle, derivatives, g));
    }

    fn root(&self, _point: Local, rows: &[f64], out: &mut [f64]) -> usize {
        out[..rows.len()].copy_from_slice(rows);
        self.apply(-1.0, &mut out[..rows.len()]);
        rows.len()
    }
}
