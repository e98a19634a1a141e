//! A problem between two passes.

use std::cell::OnceCell;
use std::rc::Rc;

use crate::linalg::sparse::Lists;
use crate::problem::{Problem, Sizes, Structure};
use crate::solver::functions::{AsWritten, Functions};

/// How the objective or a row stands to the model's own, which is what the certificate will judge.
#[derive(Clone, Copy)]
pub struct Unit {
    /// It is the model's function times this.
    pub scale: f64,
    /// Its largest derivative near the start.
    pub size: f64,
    /// The size below which its errors count as absolute.
    pub floor: f64,
}

impl Unit {
    pub const ONE: Self = Self { scale: 1.0, size: 1.0, floor: 1.0 };

    pub fn as_written(size: f64) -> Self {
        Self { scale: 1.0, size, floor: size.min(1.0) }
    }
}

/// The rows at the start, with their derivatives.
pub struct Expansion {
    pub values: Vec<f64>,
    /// For each row: the variables whose derivative is not zero, with that derivative.
    pub slopes: Lists<(u32, f64)>,
}

#[derive(Clone)]
pub struct Stage<'a> {
    functions: Rc<dyn Functions + 'a>,
    structure: Rc<Structure>,
    pub start: Vec<f64>,
    pub objective_unit: Unit,
    pub row_units: Vec<Unit>,
    expansion: Rc<OnceCell<Expansion>>,
}

impl<'a> Stage<'a> {
    /// The model as written.
    pub fn new(problem: &'a dyn Problem, structure: Rc<Structure>, sizes: &Sizes, start: Vec<f64>) -> Self {
        Self {
            functions: Rc::new(AsWritten { problem, rows: structure.rows() }),
            structure,
            start,
            objective_unit: Unit::as_written(sizes.objective),
            row_units: sizes.rows.iter().copied().map(Unit::as_written).collect(),
            expansion: Rc::default(),
        }
    }

    pub fn functions(&self) -> Rc<dyn Functions + 'a> {
        Rc::clone(&self.functions)
    }

    pub fn structure(&self) -> &Rc<Structure> {
        &self.structure
    }

    pub fn replace(&mut self, functions: impl Functions + 'a, structure: Rc<Structure>) {
        self.functions = Rc::new(functions);
        self.structure = structure;
        self.expansion = Rc::default();
    }

    pub fn expansion(&self) -> &Expansion {
        self.expansion.get_or_init(|| {
            let mut values = vec![0.0; self.structure.rows()];
            let mut jacobian = vec![0.0; self.structure.jacobian_length()];
            self.functions.values(&self.start, &mut values);
            self.functions.derivatives(&self.start, &mut vec![0.0; self.start.len()], &mut jacobian);
            let nonzeros = self.structure.jacobian.iter().zip(&jacobian).filter(|&(_, &slope)| slope != 0.0);
            let slopes =
                Lists::group(values.len(), nonzeros.map(|(&(row, i), &slope)| (row, (i as u32, slope))));
            Expansion { values, slopes }
        })
    }

    pub fn is_constant(&self, row: usize) -> bool {
        self.structure.affine_rows[row] && self.expansion().slopes[row].is_empty()
    }
}
