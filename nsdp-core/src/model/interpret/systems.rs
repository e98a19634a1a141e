//! What each function of systems does.

use std::rc::Rc;

use nalgebra::DMatrix;

use super::calls::Caller;
use crate::model::graph::algebra::Grid;
use crate::model::graph::function::Function;
use crate::model::graph::{Fault, Graph, Scalar};
use crate::model::lower::lyapunov::{StateMatrix, h2_norm, lyapunov};
use crate::model::lower::nonsmooth::Bounds;
use crate::model::syntax::{Control, Elementary, Nonsmooth};
use crate::model::values::complex::Complex;
use crate::model::values::lazy::Lazy;
use crate::model::values::operations;
use crate::model::values::quantity::Item;
use crate::model::values::state_space::{StateSpace, as_matrix};
use crate::model::values::value::{Value, misfit};
use crate::system::System;
use crate::system::time::Time;

fn real(item: &Item) -> Result<&Lazy, Fault> {
    Ok(&item.array()?.value.re)
}

fn scalar(item: &Item, graph: &mut Graph) -> Result<Scalar, Fault> {
    real(item)?.force(graph)?.scalar()
}

fn sample_time(item: Option<&Item>, graph: &mut Graph) -> Result<Option<f64>, Fault> {
    let Some(item) = item else { return Ok(None) };
    let seconds = scalar(item, graph)?;
    let seconds =
        graph.at_rest(seconds).ok_or_else(|| Fault::Invalid("no variable may enter a sample time".into()))?;
    System::check_sample_time(seconds).map(Some).map_err(Fault::Invalid)
}

fn state_space([a, b, c, d]: [&Lazy; 4], graph: &mut Graph) -> Result<StateSpace, Fault> {
    let shape = (c.shape().0, b.shape().1);
    let is_zero = d.as_scalar().is_some_and(Scalar::is_zero);
    let d = if is_zero { operations::zeros(shape.0, shape.1, graph)?.into() } else { as_matrix(d, graph) };
    let n = operations::square_shape(a.shape())?;
    for (name, own, wanted) in
        [("B", b.shape(), (n, shape.1)), ("C", c.shape(), (shape.0, n)), ("D", d.shape(), shape)]
    {
        if own != wanted {
            return Err(misfit(&format!("{name} must fit the other matrices"), own, wanted));
        }
    }
    let [a, b, c] = [a, b, c].map(|matrix| as_matrix(matrix, graph));
    Ok(StateSpace { a: vec![((0, 0), a)], b, c, d, sample_time: None })
}

fn of_grids(grids: [Grid; 4], graph: &mut Graph) -> Result<StateSpace, Fault> {
    state_space(grids.map(|grid| Lazy::from(Value::new(grid, graph))).each_ref(), graph)
}

/// In the controllable canonical form.
fn transfer_function(numerator: &Lazy, denominator: &Lazy, graph: &mut Graph) -> Result<StateSpace, Fault> {
    let both = [numerator.matrix(graph)?, denominator.matrix(graph)?];
    let [top, bottom] =
        System::aligned([&both[0].entries(), &both[1].entries()], Scalar::ZERO).map_err(Fault::Invalid)?;
    let (n, one, unit) =
        (bottom.len() - 1, Scalar::constant(1.0), graph.power(bottom[0], Scalar::constant(-1.0))?);
    graph.reserve(4.0 * n as f64)?;
    let [top, bottom] =
        [top, bottom].map(|all| Vec::from_iter(all.into_iter().map(|each| graph.product(each, unit))));
    let first = (0..n).map(|j| (0, j, bottom[j + 1].negated()));
    let a = Grid::sparse(n, n, first.chain((1..n).map(|i| (i, i - 1, one))));
    let c = Grid::from_fn(1, n, |_, j| {
        graph.sum([top[j + 1].scaled(1.0), top[0].negated().times(bottom[j + 1])])
    });
    of_grids([a, Grid::sparse(n, 1, (0..n.min(1)).map(|i| (i, 0, one))), c, Grid::single(top[0])], graph)
}

/// Padé's approximation, with numerator and denominator of one degree. Its states are the coefficients of Legendre's
/// polynomials, in which the realisation is balanced at any order.
fn delay(seconds: Scalar, order: usize, graph: &mut Graph) -> Result<StateSpace, Fault> {
    match seconds.as_constant() {
        Some(0.0) => return StateSpace::gain(&Value::number(1.0).into(), graph),
        Some(seconds) if seconds < 0.0 => {
            return Err(Fault::Invalid(format!("a delay is {seconds}, which is negative")));
        }
        _ => graph.reserve((order as f64).powi(2))?,
    }
    let sign = |k: usize| if k.is_multiple_of(2) { 1.0 } else { -1.0 };
    let size = |i: usize| (4.0 * i as f64 + 2.0).sqrt();
    let entry = |i: usize, j: usize| {
        let own = if i.max(j) % 2 == order % 2 { 0.0 } else { 1.0 };
        -size(i) * size(j) * own * if i < j { sign(i + j) } else { 1.0 }
    };
    let end = |i: usize| if i % 2 == order % 2 { 0.0 } else { std::f64::consts::SQRT_2 * size(i) };
    // The root keeps a variable one positive.
    let root = graph.apply(Function::Elementary(Elementary::Sqrt), &[seconds])?;
    let rate = graph.power(root, Scalar::constant(-2.0))?;
    let a = Grid::constant(&DMatrix::from_fn(order, order, entry)).scale(rate, graph);
    let b = Grid::constant(&DMatrix::from_fn(order, 1, |i, _| end(i))).scale(rate, graph);
    let c = Grid::constant(&DMatrix::from_fn(1, order, |_, j| -sign(order) * end(j)));
    of_grids([a, b, c, Grid::single(Scalar::constant(sign(order)))], graph)
}

fn response(system: &StateSpace, frequency: Scalar, graph: &mut Graph) -> Result<Complex, Fault> {
    let direct = Complex { re: system.d.clone(), im: Some(Complex::from(system.d.clone()).imag(graph)?) };
    if system.order() == 0 {
        return Ok(direct);
    }
    let angle = graph.product(frequency, Scalar::constant(system.sample_time.unwrap_or(1.0)));
    let mut point = Complex::new(Value::number(0.0), Some(Value::Scalar(angle)));
    if system.sample_time.is_some() {
        point = point.each(Elementary::Exp, graph)?;
    }
    let point = point.multiply(&operations::eye(system.order(), graph)?.into(), graph)?;
    let shifted = Complex::add([(1.0, &point), (-1.0, &system.whole_a(graph)?.into())].into_iter(), graph)?;
    let states = shifted.solve(&system.b.clone().into(), graph).map_err(|fault| match fault {
        Fault::Invalid(_) => Fault::Invalid("the system has a pole at this frequency".into()),
        other => other,
    })?;
    let through = Complex::from(system.c.clone()).multiply(&states, graph)?;
    Complex::add([(1.0, &through), (1.0, &direct)].into_iter(), graph)
}

#[deny(clippy::wildcard_enum_match_arm, clippy::match_wildcard_for_single_variants)]
pub fn call_control(function: Control, arguments: &[Item], caller: Caller) -> Result<Item, Fault> {
    let Caller { graph, claims, .. } = caller;
    let array = |k: usize| real(&arguments[k]);
    let pair = |graph: &mut Graph| Ok([arguments[0].system(graph)?, arguments[1].system(graph)?]);
    let system = match function {
        Control::Ss | Control::SampledSs => StateSpace {
            sample_time: sample_time(arguments.get(4), graph)?,
            ..state_space([array(0)?, array(1)?, array(2)?, array(3)?], graph)?
        },
        Control::Tf | Control::SampledTf => StateSpace {
            sample_time: sample_time(arguments.get(2), graph)?,
            ..transfer_function(array(0)?, array(1)?, graph)?
        },
        Control::Delay => {
            delay(scalar(&arguments[0], graph)?, operations::size(&array(1)?.force(graph)?)?, graph)?
        }
        Control::Feedback => pair(graph).and_then(|[g, h]| g.feedback(&h, graph))?,
        Control::Lft => pair(graph).and_then(|[p, k]| p.lft(&k, graph))?,
        Control::Response => {
            let value = response(&*arguments[0].system(graph)?, scalar(&arguments[1], graph)?, graph)?;
            return Ok(Item::Array(value.into()));
        }
        Control::H2Norm => return h2_norm(&*arguments[0].system(graph)?, claims, graph).map(Item::scalar),
        Control::Lyap | Control::Dlyap => {
            let time = if function == Control::Lyap { Time::Continuous } else { Time::Discrete };
            return Ok(Item::Array(lyapunov([array(0)?, array(1)?], time, claims, graph)?.into()));
        }
    };
    Ok(system.into())
}

/// For `hinf_norm`, `abscissa` and `spectral_radius`.
pub fn bound_system(
    function: Nonsmooth,
    argument: &Item,
    bounds: &mut Bounds,
    graph: &mut Graph,
) -> Result<Value, Fault> {
    if function == Nonsmooth::HinfNorm {
        let system = argument.system(graph)?;
        if system.order() == 0 || system.shape().0.min(system.shape().1) == 0 {
            return bounds.call(Nonsmooth::SigmaMax, &[system.d.clone().into()], graph);
        }
        return bounds.hinf_norm(&system, graph).map(Value::Scalar);
    }
    let (order, blocks) = match argument {
        Item::System(system) => (system.order(), system.a.clone()),
        Item::Array(_) | Item::List(_) => {
            let value = &argument.array()?.value;
            operations::square_shape(value.shape())?;
            // An embedding has the eigenvalues and their conjugates.
            let matrix =
                if value.is_complex() { value.embedding(graph)?.into() } else { as_matrix(&value.re, graph) };
            (matrix.shape().0, vec![((0, 0), matrix)])
        }
    };
    let time = if function == Nonsmooth::Abscissa { Time::Continuous } else { Time::Discrete };
    bounds.growth(&StateMatrix::new(order, &blocks, time, graph)?, graph).map(Value::Scalar)
}

/// Each as a system, with `None` for a block of zeros.
pub fn as_systems(items: &[Option<Item>], graph: &mut Graph) -> Result<Vec<Option<Rc<StateSpace>>>, Fault> {
    items.iter().map(|item| item.as_ref().map(|item| item.system(graph)).transpose()).collect()
}
