//! A column of least volume that is stiff enough and does not buckle, from Thore's fminsdp examples.
//!
//! The variables are the bars' volumes. K is the stiffness matrix, u the displacements under the
//! load f, and G the geometric stiffness of the forces in the bars.

use std::path::PathBuf;

use nsdp::nalgebra::{DMatrix, DVector, Vector2};
use nsdp::prelude::*;

use crate::failure::{Failure, check};
use crate::options::{Common, check_outputs, write};
use crate::plot::{Chart, GREY, Series, charts};

nsdp_problem! {
    pub struct Truss {
        params {
            /// How each bar stretches, and how it turns, as the nodes move.
            b: [Vector<n>; m], d: [Vector<n>; m],
            f: Vector<n>,
            compliance: Scalar,
            /// The multiple of the load that it must carry without buckling.
            load_factor: Scalar,
        }
        vars { x: Vector<m> = 1 }

        let K = sum(i in 0..m, x[i] * b[i] * b[i].t());
        let u = solve(K, f);
        let G = sum(i in 0..m, x[i] * dot(b[i], u) * d[i] * d[i].t());
        minimize sum(x);
        subject_to {
            volumes: x >= 0;
            stiff: [[compliance, _], [f, K]] >> 0;
            stable: K + load_factor * G >> 0;
        }
    }
}

/// The first two are fixed, and the last takes the load.
fn nodes() -> Vec<Vector2<f64>> {
    (0..16)
        .map(|k| Vector2::new(f64::from(k / 2), f64::from(k % 2)))
        .chain([Vector2::new(8.0, 0.5)])
        .collect()
}

fn bars(nodes: &[Vector2<f64>]) -> Vec<(usize, usize)> {
    let pairs = (0..nodes.len()).flat_map(|q| (0..q).map(move |p| (p, q)));
    pairs.filter(|&(p, q)| (nodes[q] - nodes[p]).norm_squared() <= 2.0).collect()
}

impl Truss {
    pub fn column(load_factor: f64) -> Self {
        let nodes = nodes();
        let at = |node: usize, vector: Vector2<f64>| {
            DVector::from_fn(2 * nodes.len() - 4, |k, _| if k / 2 + 2 == node { vector[k % 2] } else { 0.0 })
        };
        let pulls = bars(&nodes).into_iter().map(|(p, q)| {
            let e = (nodes[q] - nodes[p]) / (nodes[q] - nodes[p]).norm_squared();
            let turned = Vector2::new(-e.y, e.x);
            (at(q, e) - at(p, e), at(q, turned) - at(p, turned))
        });
        let (b, d) = pulls.unzip();
        Self { b, d, f: at(nodes.len() - 1, Vector2::new(-1.0, 0.0)), compliance: 0.5, load_factor }
    }

    /// The compliance f'u, each bar's force, and the multiple of the load at which it buckles.
    fn analyse(&self, x: &DVector<f64>) -> Option<(f64, Vec<f64>, f64)> {
        let assemble = |vectors: &[DVector<f64>], weights: &[f64]| {
            vectors.iter().zip(weights).map(|(v, weight)| v * v.transpose() * *weight).sum::<DMatrix<f64>>()
        };
        let stiffness = assemble(&self.b, x.as_slice()).cholesky()?;
        let u = stiffness.solve(&self.f);
        let forces: Vec<_> = self.b.iter().zip(x).map(|(b, x)| x * b.dot(&u)).collect();
        let inverse = stiffness.l().try_inverse()?;
        let least =
            (&inverse * assemble(&self.d, &forces) * inverse.transpose()).symmetric_eigenvalues().min();
        Some((self.f.dot(&u), forces, -least.recip()))
    }
}

#[derive(clap::Args)]
pub struct Options {
    /// The multiple of the load that it must carry without buckling; 0 ignores buckling
    #[arg(long, default_value_t = 1.0, value_name = "FACTOR")]
    load_factor: f64,
    /// Draw the truss
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

pub fn run(options: &Options) -> Result<(), Failure> {
    check_outputs(None, &[&options.svg])?;
    let model = Truss::column(options.load_factor);
    let solution = options.common.apply(model.solver()).solve()?;
    say!("{solution}");
    let Some((compliance, forces, critical)) = model.analyse(&solution.vars.x) else {
        return check(false, "the truss is a mechanism");
    };
    let holds = compliance <= model.compliance * 1.0001 && critical >= model.load_factor * 0.9999;
    check(
        holds,
        format!("the compliance is {compliance:.4}, and it buckles at {critical:.4} times the load"),
    )?;
    write(&options.svg, || picture(&solution.vars.x, &forces))
}

fn picture(volumes: &DVector<f64>, forces: &[f64]) -> Result<String, Failure> {
    let nodes = nodes();
    let point = |node: usize| (nodes[node].x, nodes[node].y);
    let mut series = vec![Series::line("compression", 0, []), Series::line("tension", 1, [])];
    for (((p, q), volume), force) in bars(&nodes)
        .into_iter()
        .zip(volumes)
        .zip(forces)
        .filter(|((_, volume), _)| **volume > 1e-5 * volumes.max())
    {
        let area = volume / (nodes[q] - nodes[p]).norm() / volumes.max();
        let colour = if force.abs() < 1e-6 { GREY } else { usize::from(*force > 0.0) };
        series.push(Series {
            width: (14.0 * area.sqrt()).ceil() as u32,
            ..Series::line("", colour, [point(p), point(q)])
        });
    }
    series.push(Series::dots("fixed", 2, [point(0), point(1)]));
    series.push(Series::line("load", 3, [(8.9, 0.5), (8.1, 0.5), (8.3, 0.6), (8.1, 0.5), (8.3, 0.4)]));
    let title = format!("Truss of volume {:.3}; a bar's width shows its diameter", volumes.sum());
    charts(&[Chart { title, axes: ["x", "y"], series, is_to_scale: true }], (1000, 420))
}
