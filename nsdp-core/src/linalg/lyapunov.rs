//! The equations of Lyapunov and of Stein in a Schur form, by the method of Bartels and Stewart in panels.

use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use nalgebra::DMatrix;

use super::schur::{Schur, Side, Triangle};
use super::vector::{add_scaled, vectorized};

type Matrix = DMatrix<f64>;

/// Tuning: so many blocks make a panel. Between panels the work is in matrix products.
const PANEL: usize = 12;

/// T X + X T' - φ X + C = 0, or in discrete time T X T' - φ X + C = 0.
#[derive(Clone, Copy)]
pub struct Equation {
    pub is_discrete: bool,
    pub phi: f64,
}

fn span(blocks: &[Range<usize>]) -> Range<usize> {
    blocks[0].start..blocks[blocks.len() - 1].end
}

fn part<'a>(m: &'a Matrix, down: Range<usize>, across: Range<usize>) -> MatRef<'a, f64> {
    MatRef::from_column_major_slice(m.as_slice(), m.nrows(), m.ncols()).get(down, across)
}

/// Adds a b to the rows of `out` from `first` on.
fn add_product(out: &mut Matrix, first: usize, a: MatRef<f64>, b: MatRef<f64>) {
    let (rows, columns) = out.shape();
    let out = MatMut::from_column_major_slice_mut(out.as_mut_slice(), rows, columns);
    matmul(out.subrows_mut(first, a.nrows()), Accum::Add, a, b, 1.0, Par::Seq);
}

/// Gauss's elimination with row pivoting.
#[inline(always)]
fn solve_small<const N: usize>(entry: impl Fn(usize, usize) -> f64, x: &mut [f64; 4]) {
    let mut m: [[f64; N]; N] = std::array::from_fn(|i| std::array::from_fn(|j| entry(i, j)));
    for k in 0..N {
        let pivot = (k + 1..N).fold(k, |best, i| if m[i][k].abs() > m[best][k].abs() { i } else { best });
        m.swap(k, pivot);
        x.swap(k, pivot);
        m[k][k] = m[k][k].recip();
        for i in k + 1..N {
            let factor = m[i][k] * m[k][k];
            (k + 1..N).for_each(|j| m[i][j] -= factor * m[k][j]);
            x[i] -= factor * x[k];
        }
    }
    for k in (0..N).rev() {
        x[k] = (k + 1..N).fold(x[k], |rest, j| rest - m[k][j] * x[j]) * m[k][k];
    }
}

impl Equation {
    /// For the P by Q block of X whose corner is (i, j), column by column. `x` arrives as that of -C.
    #[inline(always)]
    fn solve_block<const P: usize, const N: usize>(
        self,
        t: &Matrix,
        (i, j): (usize, usize),
        x: &mut [f64; 4],
    ) {
        let at = |i: usize, j: usize| t.as_slice()[i + j * t.nrows()];
        let entry = |row: usize, column: usize| {
            let [a, b, c, d] = [row % P, row / P, column % P, column / P];
            let (left, right) = (at(i + a, i + c), at(j + b, j + d));
            let only = |is_met: bool, value: f64| if is_met { value } else { 0.0 };
            let own = if self.is_discrete { left * right } else { only(b == d, left) + only(a == c, right) };
            own - only(row == column, self.phi)
        };
        solve_small::<N>(entry, x);
    }

    /// For the part of X in these blocks. `columns` has the columns of C that meet it, with all that is known added.
    #[inline(always)]
    fn solve_part(self, t: &Matrix, down: &[Range<usize>], across: &[Range<usize>], columns: &mut Matrix) {
        let (rows, left, height) = (span(down), across[0].start, columns.nrows());
        let (n, entries, columns) = (t.nrows(), t.as_slice(), columns.as_mut_slice());
        let place = |i: usize, j: usize| i + (j - left) * height;
        for block in across.iter().rev() {
            for own in down.iter().rev() {
                let (p, corner) = (own.len(), (own.start, block.start));
                let at = |k: usize| {
                    if p == 1 { (corner.0, corner.1 + k) } else { (corner.0 + k % 2, corner.1 + k / 2) }
                };
                let mut x = [0.0; 4];
                for (k, x) in x.iter_mut().enumerate().take(p * block.len()) {
                    *x = -columns[place(at(k).0, at(k).1)];
                }
                match (p, block.len()) {
                    (1, 1) => self.solve_block::<1, 1>(t, corner, &mut x),
                    (1, _) => self.solve_block::<1, 2>(t, corner, &mut x),
                    (_, 1) => self.solve_block::<2, 2>(t, corner, &mut x),
                    _ => self.solve_block::<2, 4>(t, corner, &mut x),
                }
                for k in 0..p * block.len() {
                    let (i, j) = at(k);
                    columns[place(i, j)] = x[k];
                    let term = |l: usize| x[i - own.start + (l - block.start) * p] * entries[j + l * n];
                    let factor = if self.is_discrete { block.clone().map(term).sum() } else { x[k] };
                    let above = &mut columns[place(rows.start, j)..place(own.start, j)];
                    add_scaled(above, factor, &entries[rows.start + i * n..]);
                }
            }
            for l in block.clone() {
                let solved = &columns[place(rows.start, l)..place(rows.end, l)];
                let mut image = [0.0; 2 * PANEL];
                if self.is_discrete {
                    for (i, &x) in rows.clone().zip(solved) {
                        add_scaled(&mut image[..rows.len()], x, &entries[rows.start + i * n..]);
                    }
                } else {
                    image[..rows.len()].copy_from_slice(solved);
                }
                for j in left..block.start {
                    add_scaled(
                        &mut columns[place(rows.start, j)..place(rows.end, j)],
                        entries[j + l * n],
                        &image,
                    );
                }
            }
        }
    }

    /// The columns of C in one panel, as far down as the diagonal, with what the later panels of X add to them.
    fn known_terms(self, t: &Matrix, x: &Matrix, own: Range<usize>) -> Matrix {
        let (n, end) = (t.nrows(), own.end);
        let mut columns: Matrix = x.view((0, own.start), (end, own.len())).into();
        let (beside, below) = (part(t, own.clone(), end..n).transpose(), part(x, end..n, own.clone()));
        if self.is_discrete {
            let mut image = Matrix::zeros(n, own.len());
            add_product(&mut image, 0, part(x, 0..n, end..n), beside);
            add_product(&mut image, end, below, part(t, own.clone(), own.clone()).transpose());
            add_product(&mut columns, 0, part(t, 0..end, 0..n), part(&image, 0..n, 0..own.len()));
        } else {
            add_product(&mut columns, 0, part(x, 0..end, end..n), beside);
            add_product(&mut columns, 0, part(t, 0..end, end..n), below);
        }
        columns
    }

    fn solve_in(self, Triangle { matrix: t, blocks }: &Triangle, x: &mut Matrix) {
        for (k, across) in blocks.chunks(PANEL).enumerate().rev() {
            let own = span(across);
            let mut columns = self.known_terms(t, x, own.clone());
            for down in blocks.chunks(PANEL).take(k + 1).rev() {
                vectorized(
                    #[inline(always)]
                    || self.solve_part(t, down, across, &mut columns),
                );
                let rows = span(down);
                let mut solved: Matrix = columns.rows(rows.start, rows.len()).into();
                if self.is_discrete {
                    solved *= t.view((own.start, own.start), (own.len(), own.len())).transpose();
                }
                let solved = part(&solved, 0..rows.len(), 0..own.len());
                add_product(&mut columns, 0, part(t, 0..rows.start, rows), solved);
            }
            for (j, column) in own.clone().zip(columns.column_iter()) {
                for (i, &entry) in column.iter().enumerate().take(j + 1) {
                    let mean =
                        if i < own.start { entry } else { entry.midpoint(columns[(j, i - own.start)]) };
                    (x[(i, j)], x[(j, i)]) = (mean, mean);
                }
            }
        }
    }

    /// The X for a symmetric C. For covectors it is that of the adjoint equation, with T' in place of T.
    pub fn solve(self, schur: &Schur, side: Side, mut c: Matrix) -> Matrix {
        match side {
            Side::Vector => self.solve_in(&schur.triangle, &mut c),
            Side::Covector => {
                c.as_mut_slice().reverse();
                self.solve_in(&schur.flipped, &mut c);
                c.as_mut_slice().reverse();
            }
        }
        c
    }
}
