//! The reduced Newton matrix [∇²L + H, ∇g; ∇g', 0], dense or sparse.

use super::schur::{Operands, Schur, Scratch, Target};
use super::spectral::Spectral;
use crate::error::{Error, check_memory};
use crate::linalg::dense::Threads;
use crate::linalg::symmetric::{Dense, General, Inertia, Sparse};
use crate::problem::lower_triangle;
use crate::solver::cones::{Iterate, Scaling, ScalingKind};
use crate::solver::form::Layout;
use crate::solver::settings::{Direction, Settings};

/// What the matrix is formed from.
pub struct Ingredients<'a> {
    pub point: &'a Iterate,
    pub jacobian: &'a [f64],
    pub hessian: &'a [f64],
    pub scaling: &'a mut Scaling,
}

enum Storage {
    Dense(Box<Dense>),
    /// With the slot of each value, in the order in which they are added.
    Sparse(Box<Sparse>, Vec<u32>),
    /// With whether the memory limit allows a dense matrix, should the Hessian turn out not to suit.
    Spectral(Box<Spectral>, bool),
}

impl Storage {
    fn dense(layout: &Layout, threads: Threads) -> Self {
        Self::Dense(Box::new(Dense::new(
            layout.variables + layout.equalities,
            layout.equalities == 0,
            threads,
        )))
    }
}

pub struct NewtonMatrix<'a> {
    layout: &'a Layout,
    storage: Storage,
    pub schurs: Vec<Schur>,
    /// Scalar inequalities that would fill a sparse matrix. Each gets a row of its own instead.
    long_rows: Vec<usize>,
    /// The factors of AHO's matrix, which is not symmetric.
    general: Option<General>,
    /// The diagonal of ∇²L + H.
    pub diagonal: Vec<f64>,
    shift: Vec<f64>,
    scale: Vec<f64>,
    extended: Vec<f64>,
    scratch: Scratch,
    threads: Threads,
}

/// Visits each value that does not come from a block's H, always in the same order.
fn for_each_value(
    layout: &Layout,
    long_rows: &[usize],
    point: &Iterate,
    jacobian: &[f64],
    hessian: &[f64],
    mut add: impl FnMut(usize, usize, f64),
) {
    let (n, pattern) = (layout.variables, &layout.jacobian);
    layout.hessian.iter().zip(hessian).for_each(|(&(i, j), &value)| add(i as usize, j as usize, value));
    for (k, row) in (0..layout.equalities).chain(long_rows.iter().copied()).enumerate() {
        pattern.row(row, jacobian).for_each(|(i, value)| add(n + k, i, value));
        if row >= layout.equalities {
            add(n + k, n + k, -point.s[row] / point.z[row]);
        }
    }
    for row in layout.scalars.clone().filter(|row| long_rows.binary_search(row).is_err()) {
        let weight = point.z[row] / point.s[row];
        for (k, (j, first)) in pattern.row(row, jacobian).enumerate() {
            pattern.row(row, jacobian).skip(k).for_each(|(i, second)| add(i, j, weight * first * second));
        }
    }
}

fn cliques(schurs: &[Schur]) -> impl Iterator<Item = (u32, u32)> + '_ {
    schurs.iter().flat_map(|schur| {
        lower_triangle(schur.variables.len()).map(|(a, b)| (schur.variables[a], schur.variables[b]))
    })
}

impl<'a> NewtonMatrix<'a> {
    /// `memory` is the bytes in use and their limit.
    pub fn new(
        layout: &'a Layout,
        point: &Iterate,
        jacobian: &[f64],
        settings: &Settings,
        memory: (f64, f64),
    ) -> Result<Self, Error> {
        let threads = Threads(settings.threads());
        let mut local = vec![u32::MAX; layout.variables];
        let schurs: Vec<_> =
            layout.blocks.iter().map(|block| Schur::new(layout, block, jacobian, &mut local)).collect();
        let longest = 40.max(3 * layout.variables.isqrt());
        let mut long_rows: Vec<_> =
            layout.scalars.clone().filter(|&row| layout.jacobian[row].len() > longest).collect();
        let dense_fits =
            check_memory(memory.0 + 16.0 * ((layout.variables + layout.equalities) as f64).powi(2), memory.1);
        let may_use_nt = settings.direction != Direction::Hkm && !settings.uses_aho();
        let storage = match Spectral::memory(layout, jacobian).filter(|_| may_use_nt) {
            Some(bytes) => {
                check_memory(memory.0 + bytes, memory.1)?;
                Some(Storage::Spectral(Box::new(Spectral::new(layout, jacobian)), dense_fits.is_ok()))
            }
            None => Self::sparse(layout, &schurs, &long_rows, point, jacobian, memory)?,
        };
        if !matches!(storage, Some(Storage::Sparse(..))) {
            long_rows.clear();
        }
        // AHO's matrix is always dense.
        if storage.is_none() || settings.uses_aho() {
            dense_fits?;
        }
        let storage = storage.unwrap_or_else(|| Storage::dense(layout, threads));
        let order = layout.variables + layout.equalities + long_rows.len();
        let [shift, scale, extended] = [0.0, 1.0, 0.0].map(|value| vec![value; order]);
        let diagonal = vec![0.0; layout.variables];
        Ok(Self {
            layout,
            storage,
            schurs,
            long_rows,
            general: None,
            diagonal,
            shift,
            scale,
            extended,
            scratch: Scratch::default(),
            threads,
        })
    }

    /// Sparse storage, if both the matrix and its factor are sparse enough to gain from it.
    fn sparse(
        layout: &Layout,
        schurs: &[Schur],
        long_rows: &[usize],
        point: &Iterate,
        jacobian: &[f64],
        memory: (f64, f64),
    ) -> Result<Option<Storage>, Error> {
        let order = layout.variables + layout.equalities + long_rows.len();
        let triangle = |size: usize| size as f64 * (size + 1) as f64 / 2.0;
        let row_entries = |row: usize| match layout.jacobian[row].len() {
            length if row < layout.equalities || long_rows.binary_search(&row).is_ok() => length as f64,
            length => triangle(length),
        };
        let count = schurs
            .iter()
            .map(|schur| triangle(schur.variables.len()))
            .chain((0..layout.scalars.end).map(row_entries))
            .sum::<f64>();
        let count = count + layout.hessian.len() as f64;
        if order < 100 || count > 0.25 * triangle(order) {
            return Ok(None);
        }
        check_memory(memory.0 + 80.0 * count, memory.1)?;
        let mut entries = Vec::new();
        for_each_value(layout, long_rows, point, jacobian, &vec![0.0; layout.hessian.len()], |i, j, _| {
            entries.push((i as u32, j as u32))
        });
        entries.extend(cliques(schurs));
        let Some(matrix) = Sparse::new(order, &entries)
            .filter(|matrix| matrix.factor_entries() as f64 <= 0.4 * triangle(order))
        else {
            return Ok(None);
        };
        check_memory(memory.0 + 40.0 * count + 16.0 * matrix.factor_entries() as f64, memory.1)?;
        let slots = entries.iter().map(|&(i, j)| matrix.slot(i as usize, j as usize) as u32).collect();
        Ok(Some(Storage::Sparse(Box::new(matrix), slots)))
    }

    /// Whether it is factorised without pivoting, so that the equalities always need a shift.
    pub fn is_sparse(&self) -> bool {
        matches!(self.storage, Storage::Sparse(..))
    }

    /// Whether it is never formed, which needs the NT direction.
    pub fn is_spectral(&self) -> bool {
        matches!(self.storage, Storage::Spectral(..))
    }

    /// False if it cannot be formed.
    pub fn assemble(&mut self, Ingredients { point, jacobian, hessian, scaling }: Ingredients) -> bool {
        let Self { layout, storage, schurs, long_rows, scratch, threads, .. } = self;
        self.general = None;
        if let Storage::Spectral(spectral, dense_fits) = storage {
            match Spectral::curvature(layout, hessian) {
                Some(curvature) => {
                    return spectral.assemble(
                        layout,
                        point,
                        jacobian,
                        curvature,
                        scaling.pair(0, &layout.blocks[0], &point.z).0,
                        *threads,
                    );
                }
                None if *dense_fits => *storage = Storage::dense(layout, *threads),
                None => return false,
            }
        }
        schurs
            .iter_mut()
            .zip(&layout.blocks)
            .filter(|(_, block)| !block.affine)
            .for_each(|(schur, _)| schur.load(jacobian));
        let mut add_block = |index: usize, target: &mut Target| {
            let block = &layout.blocks[index];
            let (u, v) = scaling.pair(index, block, &point.z);
            let factors = (&jacobian[layout.jacobian.total()..], layout.row_scales[block.rows.start]);
            schurs[index].add_to(target, Operands { block, u, v, threads: *threads }, factors, scratch);
        };
        match storage {
            Storage::Dense(matrix) => {
                matrix.clear();
                let (order, lower) = (matrix.order, &mut matrix.lower);
                for_each_value(layout, long_rows, point, jacobian, hessian, |i, j, value| {
                    lower[i.max(j) + i.min(j) * order] += value
                });
                for (index, schur) in schurs.iter().enumerate() {
                    add_block(index, &mut Target { lower, order, indices: &schur.variables });
                }
                self.diagonal.iter_mut().enumerate().for_each(|(j, entry)| *entry = lower[j * (order + 1)]);
            }
            Storage::Sparse(matrix, slots) => {
                matrix.values.fill(0.0);
                let (mut slots, values) = (slots.iter(), &mut matrix.values);
                let mut add =
                    |value: f64| slots.next().into_iter().for_each(|&slot| values[slot as usize] += value);
                for_each_value(layout, long_rows, point, jacobian, hessian, |_, _, value| add(value));
                let (mut lower, mut indices) = (Vec::new(), Vec::new());
                for (index, order) in schurs.iter().map(|schur| schur.variables.len()).enumerate() {
                    indices.extend(indices.len() as u32..order as u32);
                    lower.clear();
                    lower.resize(order * order, 0.0);
                    add_block(index, &mut Target { lower: &mut lower, order, indices: &indices });
                    (0..order).for_each(|b| {
                        lower[b * (order + 1)..(b + 1) * order].iter().for_each(|&value| add(value))
                    });
                }
                self.diagonal
                    .iter_mut()
                    .enumerate()
                    .for_each(|(j, entry)| *entry = matrix.values[matrix.slot(j, j)]);
            }
            Storage::Spectral(..) => {}
        }
        true
    }

    /// Forms and factorises the matrix for AHO, whose H has the columns A* Ψ(A_j Z).
    pub fn factorize_unsymmetric(&mut self, Ingredients { point, jacobian, hessian, scaling }: Ingredients) {
        debug_assert_eq!(scaling.kind, ScalingKind::Aho);
        let layout = self.layout;
        let (n, order) = (layout.variables, layout.variables + layout.equalities);
        let mut full = vec![0.0; order * order];
        for_each_value(layout, &[], point, jacobian, hessian, |i, j, value| {
            full[i + j * order] += value;
            full[j + i * order] += if i == j { 0.0 } else { value };
        });
        let (mut unit, mut change, mut lambda) =
            (vec![0.0; n], vec![0.0; layout.rows()], vec![0.0; layout.rows()]);
        for j in 0..n {
            unit[j] = 1.0;
            change.fill(0.0);
            layout.jacobian.add_product(jacobian, &unit, &mut change);
            unit[j] = 0.0;
            change[..layout.scalars.end].fill(0.0);
            lambda.fill(0.0);
            scaling.subtract_gathered(layout, &[(&change, &point.z)], &mut lambda);
            layout.jacobian.add_transposed_product(jacobian, -1.0, &lambda, &mut full[j * order..]);
            self.diagonal[j] = full[j * (order + 1)];
        }
        self.shift.fill(0.0);
        self.equilibrate(jacobian);
        self.general = Some(General::new(&full, &self.scale[..order]));
    }

    /// Scales to a unit diagonal, and each constraint's row to a largest entry of one.
    fn equilibrate(&mut self, jacobian: &[f64]) {
        let (layout, n) = (self.layout, self.layout.variables);
        for i in 0..n {
            let size = self.diagonal[i].abs() + self.shift[i];
            self.scale[i] = if size > 0.0 { size.max(1e-8).sqrt().recip() } else { 1.0 };
        }
        for (k, row) in (0..layout.equalities).chain(self.long_rows.iter().copied()).enumerate() {
            let size = crate::linalg::vector::largest(
                layout.jacobian.row(row, jacobian).map(|(i, value)| value * self.scale[i]),
            );
            self.scale[n + k] = if size > 0.0 { size.max(1e-10).recip() } else { 1.0 };
        }
    }

    /// Factorises with `shift` added to ∇²L + H, and -`dual_shift` on the equilibrated equalities.
    pub fn factorize(&mut self, jacobian: &[f64], shift: &[f64], dual_shift: f64) -> Inertia {
        let n = self.layout.variables;
        self.shift[..n].copy_from_slice(shift);
        self.equilibrate(jacobian);
        (n..n + self.layout.equalities).for_each(|k| self.shift[k] = -dual_shift / self.scale[k].powi(2));
        let negative = self.shift.len() - n;
        match &mut self.storage {
            Storage::Spectral(spectral, _) => spectral.factorize(1e-2 * dual_shift, self.threads),
            Storage::Dense(matrix) => matrix.factorize(&self.shift, &self.scale, negative, self.threads),
            Storage::Sparse(matrix, _) => {
                // Without pivoting, a variable that only the equalities determine needs a pivot too.
                (0..n)
                    .filter(|_| negative > 0)
                    .for_each(|i| self.shift[i] += dual_shift / self.scale[i].powi(2));
                matrix.factorize(&self.shift, &self.scale, negative, self.threads)
            }
        }
    }

    /// Overwrites a right side, with one entry for each variable and each equality.
    pub fn solve(&mut self, x: &mut [f64]) {
        match (&self.general, &mut self.storage) {
            (Some(general), _) => general.solve(&self.scale, x),
            (None, Storage::Spectral(spectral, _)) => spectral.solve(self.layout, x),
            (None, Storage::Dense(matrix)) => matrix.solve(&self.scale, x),
            (None, Storage::Sparse(matrix, _)) => {
                self.extended[..x.len()].copy_from_slice(x);
                self.extended[x.len()..].fill(0.0);
                matrix.solve(&self.scale, &mut self.extended);
                x.copy_from_slice(&self.extended[..x.len()]);
            }
        }
    }
}
