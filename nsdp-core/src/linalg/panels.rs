//! Cholesky's factor and the inverse, on panels of a few rows that stay packed, as in BLASFEO.
//!
//! Each tile is summed and solved in registers, and is stored once. On processors with wide vectors that
//! takes a half to four fifths of the time of `faer`'s blocked methods, at orders from 50 to 500.

use std::sync::OnceLock;

use pulp::{Arch, Simd, WithSimd};

use super::threads::Threads;

/// Tuning: a tile of so many vectors by so many columns keeps two units busy, and never leaves the registers.
const VECTORS: usize = 2;
/// Tuning: the columns of that tile.
const COLUMNS: usize = 4;
/// Theory: the reals in a line of the cache.
const LINE: usize = 8;
/// Tuning: so many panels share one pass over the factor.
const GROUP: usize = 8;
/// Tuning: or fewer, so that each of several threads has so many groups, and seldom waits for another.
const LEAST_GROUPS: usize = 8;
/// Tuning: so many columns of two panels stay in the nearest cache. It is a multiple of any height.
const DEPTH: usize = 128;

type Tile<S> = [[<S as Simd>::f64s; VECTORS]; COLUMNS];

fn height<S: Simd>() -> usize {
    VECTORS * size_of::<S::f64s>() / size_of::<f64>()
}

struct Height;

impl WithSimd for Height {
    type Output = usize;

    fn with_simd<S: Simd>(self, _: S) -> usize {
        height::<S>()
    }
}

/// The rows of a panel, if this processor's vectors suit them.
pub fn panel_height() -> Option<usize> {
    Some(Arch::new().dispatch(Height)).filter(|height| height % COLUMNS == 0)
}

#[inline(always)]
fn columns<S: Simd>(panel: &[f64]) -> &[[S::f64s; VECTORS]] {
    S::as_simd_f64s(panel).0.as_chunks().0
}

#[inline(always)]
fn store<S: Simd>(panel: &mut [f64], first: usize, tile: Tile<S>) {
    S::as_mut_simd_f64s(panel).0.as_chunks_mut().0[first..first + COLUMNS].copy_from_slice(&tile);
}

#[inline(always)]
fn load<S: Simd>(panel: &[f64], first: usize) -> Tile<S> {
    std::array::from_fn(|c| columns::<S>(panel)[first + c])
}

/// tile -= A B', where B is the rows of its panel from `offset` on.
#[inline(always)]
fn subtract<S: Simd>(simd: S, mut tile: Tile<S>, a: &[f64], b: &[f64], offset: usize) -> Tile<S> {
    assert!(offset + COLUMNS <= height::<S>());
    for (a, b) in columns::<S>(a).iter().zip(b.chunks_exact(height::<S>())) {
        for (column, &b) in tile.iter_mut().zip(&b[offset..offset + COLUMNS]) {
            let b = simd.splat_f64s(b);
            for (sum, &a) in column.iter_mut().zip(a) {
                *sum = simd.negate_mul_add_e_f64s(a, b, *sum);
            }
        }
    }
    tile
}

/// A tile on the diagonal of L by columns, with the reciprocals of its own diagonal.
type Corner = [[f64; COLUMNS]; COLUMNS];

/// tile = tile L⁻ᵀ.
#[inline(always)]
fn divide<S: Simd>(simd: S, mut tile: Tile<S>, corner: &Corner) -> Tile<S> {
    for c in 0..COLUMNS {
        let mut column = tile[c];
        for (earlier, of_earlier) in tile[..c].iter().zip(corner) {
            for (entry, &known) in column.iter_mut().zip(earlier) {
                *entry = simd.negate_mul_add_e_f64s(known, simd.splat_f64s(of_earlier[c]), *entry);
            }
        }
        for (solved, entry) in tile[c].iter_mut().zip(column) {
            *solved = simd.mul_f64s(entry, simd.splat_f64s(corner[c][c]));
        }
    }
    tile
}

fn factorize_corner(mut corner: Corner) -> Option<Corner> {
    for c in 0..COLUMNS {
        for d in 0..c {
            for i in c..COLUMNS {
                corner[c][i] -= corner[d][i] * corner[d][c];
            }
        }
        let reciprocal = Some(corner[c][c]).filter(|&pivot| pivot > 0.0 && pivot.is_finite())?.sqrt().recip();
        corner[c] = corner[c].map(|entry| entry * reciprocal);
        corner[c][c] = reciprocal;
    }
    Some(corner)
}

/// Finished panels of L from the `first` on, each as far as the diagonal.
#[derive(Clone, Copy)]
struct Finished<'a> {
    first: usize,
    panels: &'a [&'a mut [f64]],
    corners: &'a [Corner],
}

/// Solves X L' = B for the columns that are finished, in panels that begin at column `first`. Their
/// earlier columns are solved already.
struct Solve<'a, 'b> {
    panels: &'a mut [&'b mut [f64]],
    first: usize,
    factor: Finished<'a>,
}

impl WithSimd for Solve<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { panels, first, factor } = self;
        let h = height::<S>();
        for start in (first..(factor.first + factor.panels.len()) * h).step_by(DEPTH) {
            for (index, rows) in
                (factor.first..).zip(factor.panels).skip((start / h).saturating_sub(factor.first))
            {
                for panel in panels.iter_mut() {
                    for j in (index * h..(index + 1) * h).step_by(COLUMNS) {
                        let known = &panel[(start - first) * h..(j.min(start + DEPTH) - first) * h];
                        let mut tile =
                            subtract(simd, load::<S>(panel, j - first), known, &rows[start * h..], j % h);
                        if j < start + DEPTH {
                            tile = divide(simd, tile, &factor.corners[(j - factor.first * h) / COLUMNS]);
                        }
                        store::<S>(panel, j - first, tile);
                    }
                }
            }
        }
    }
}

/// Factorises the square at the end of a panel whose other columns are solved.
struct Finish<'a>(&'a mut [f64], &'a mut [Corner]);

impl WithSimd for Finish<'_> {
    type Output = Option<()>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Option<()> {
        let Self(panel, corners) = self;
        let h = height::<S>();
        for j in (panel.len() / h - h..panel.len() / h).step_by(COLUMNS) {
            let tile = subtract(simd, load::<S>(panel, j), &panel[..j * h], panel, j % h);
            store::<S>(panel, j, tile);
            let corner = factorize_corner(std::array::from_fn(|c| {
                std::array::from_fn(|i| panel[(j + c) * h + j % h + i])
            }))?;
            store::<S>(panel, j, divide(simd, tile, &corner));
            for c in 0..COLUMNS {
                panel[(j + c) * h..][..j % h + c].fill(0.0);
            }
            corners[j % h / COLUMNS] = corner;
        }
        Some(())
    }
}

/// Aligned panels of zeros in a new buffer, as wide as each of these counts of squares.
fn cut(buffer: &mut Vec<f64>, h: usize, squares: impl Iterator<Item = usize> + Clone) -> Vec<&mut [f64]> {
    *buffer = vec![0.0; h * h * squares.clone().sum::<usize>() + LINE];
    let offset = buffer.as_ptr().align_offset(LINE * size_of::<f64>()).min(LINE);
    let mut rest = &mut buffer[offset..];
    squares.filter_map(|count| rest.split_off_mut(..count * h * h)).collect()
}

/// A lower triangle whose columns are `stride` apart.
#[derive(Clone, Copy)]
pub struct Shape {
    pub order: usize,
    pub stride: usize,
}

impl Shape {
    /// Fills the panels from the `first` on. The identity fills the last of all.
    fn pack(self, a: &[f64], h: usize, first: usize, panels: &mut [&mut [f64]]) {
        let n = self.order;
        let end = n.min((first + panels.len()) * h);
        for j in 0..end {
            let top = j.max(first * h);
            let (head, rest) = a[j * self.stride..][top..end].split_at((h - top % h).min(end - top));
            copy(&mut panels[top / h - first][j * h + top % h..][..head.len()], head);
            for (panel, part) in panels[top / h - first + 1..].iter_mut().zip(rest.chunks(h)) {
                copy(&mut panel[j * h..][..part.len()], part);
            }
        }
        for j in end..end.next_multiple_of(h) {
            panels[j / h - first][j * h + j % h] = 1.0;
        }
    }

    /// Neighbouring columns come together, since they share the panels' lines of the cache.
    fn unpack(self, panels: &[&[f64]], h: usize, a: &mut [f64], threads: Threads) {
        let Self { order: n, stride } = self;
        threads.each(a.chunks_mut(h * stride).zip((0..n).step_by(h)), |(a, left)| {
            let width = h.min(n - left);
            for c in 0..width {
                let from = &panels[left / h][(left + c) * h..][c..width];
                a[c * stride + left..][c..width].copy_from_slice(from);
            }
            for (panel, top) in panels[left / h + 1..].iter().zip((left + h..n).step_by(h)) {
                let length = h.min(n - top);
                for c in 0..width {
                    copy(&mut a[top + c * stride..][..length], &panel[(left + c) * h..][..length]);
                }
            }
        });
    }
}

/// A call of `memcpy` would cost more than one line does.
#[inline(always)]
fn copy(to: &mut [f64], from: &[f64]) {
    match (<&mut [f64; LINE]>::try_from(&mut *to), <&[f64; LINE]>::try_from(from)) {
        (Ok(to), Ok(from)) => *to = *from,
        _ => copy_any(to, from),
    }
}

/// Apart, or the compiler would join both cases in one call.
#[inline(never)]
fn copy_any(to: &mut [f64], from: &[f64]) {
    to.copy_from_slice(from);
}

/// What the thread of one group leaves for those of later ones. `None` if it has failed.
type Handover<'a> = OnceLock<Option<Finished<'a>>>;

/// Leaves no thread waiting, however this one ends.
struct Promise<'a, 'b>(&'a Handover<'b>);

impl Drop for Promise<'_, '_> {
    fn drop(&mut self) {
        self.0.get_or_init(|| None);
    }
}

/// The wait is shorter than waking from a sleep would be.
fn receive<'a>(handover: &Handover<'a>) -> Option<Finished<'a>> {
    while handover.get().is_none() {
        std::thread::yield_now();
    }
    *handover.get()?
}

/// Finishes the panels from the `first` on, as the earlier groups come.
fn finish_group<'a>(
    first: usize,
    panels: &'a mut [&'a mut [f64]],
    corners: &'a mut [Corner],
    earlier: &[Handover],
) -> Option<Finished<'a>> {
    let arch = Arch::new();
    for group in earlier {
        arch.dispatch(Solve { panels, first: 0, factor: receive(group)? });
    }
    let each = corners.len() / panels.len();
    for next in 0..panels.len() {
        let (finished, rest) = panels.split_at_mut(next);
        let factor = Finished { first, panels: finished, corners };
        arch.dispatch(Solve { panels: &mut rest[..1], first: 0, factor });
        arch.dispatch(Finish(rest[0], &mut corners[next * each..]))?;
    }
    Some(Finished { first, panels, corners })
}

/// Overwrites the triangle with its factor L, which is the same on any threads, and so many rows B `below`
/// it with B L⁻ᵀ. A `source` has the triangle instead. `h` is the `panel_height`.
pub fn cholesky(
    a: &mut [f64],
    source: Option<&[f64]>,
    shape: Shape,
    below: usize,
    h: usize,
    threads: Threads,
) -> bool {
    let count = shape.order.div_ceil(h);
    let sharing = threads.sharing(shape.order.pow(3) / 6);
    let group = if sharing.0 == 1 { GROUP } else { (count / (LEAST_GROUPS * sharing.0)).clamp(1, GROUP) };
    let mut buffer = Vec::new();
    let mut panels = cut(&mut buffer, h, 1..=count);
    let mut corners = vec![Corner::default(); count * h / COLUMNS];
    let handovers = vec![Handover::new(); count.div_ceil(group)];
    // Groups are taken in order, so any that a thread waits for is at work.
    let groups = panels.chunks_mut(group).zip(corners.chunks_mut(group * h / COLUMNS)).enumerate();
    sharing.each(groups, |(index, (panels, corners))| {
        let promise = Promise(&handovers[index]);
        let first = index * group;
        shape.pack(source.unwrap_or(a), h, first, panels);
        promise.0.get_or_init(|| finish_group(first, panels, corners, &handovers[..index]));
    });
    let Some(groups) = handovers.iter().map(receive).collect::<Option<Vec<_>>>() else { return false };
    let panels: Vec<_> = groups.iter().flat_map(|group| group.panels).map(|panel| &**panel).collect();
    shape.unpack(&panels, h, a, sharing);
    if below > 0 {
        divide_rows(&mut a[shape.order..], shape, below, h, &groups, threads);
    }
    true
}

fn divide_rows(
    b: &mut [f64],
    Shape { order, stride }: Shape,
    rows: usize,
    h: usize,
    groups: &[Finished],
    threads: Threads,
) {
    let mut buffer = Vec::new();
    let mut panels = cut(&mut buffer, h, std::iter::repeat_n(order.div_ceil(h), rows.div_ceil(h)));
    for j in 0..order {
        for (panel, part) in panels.iter_mut().zip(b[j * stride..][..rows].chunks(h)) {
            copy(&mut panel[j * h..][..part.len()], part);
        }
    }
    let threads = threads.sharing(rows * order * order / 2);
    threads.each(panels.chunks_mut(GROUP), |panels| {
        for &factor in groups {
            Arch::new().dispatch(Solve { panels, first: 0, factor });
        }
    });
    for j in 0..order {
        for (panel, part) in panels.iter().zip(b[j * stride..][..rows].chunks_mut(h)) {
            copy(part, &panel[j * h..][..part.len()]);
        }
    }
}

/// Writes one panel of X X' as far as the diagonal, for panels of X that begin on theirs.
struct Square<'a>(&'a mut [f64], &'a [&'a mut [f64]]);

impl WithSimd for Square<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(out, halves) = self;
        let h = height::<S>();
        let own = out.len() / h / h - 1;
        for j in (0..out.len() / h).step_by(COLUMNS) {
            let rows = &halves[j / h][(own - j / h) * h * h..];
            store::<S>(
                out,
                j,
                subtract(simd, [[simd.splat_f64s(0.0); VECTORS]; COLUMNS], halves[own], rows, j % h),
            );
        }
        for entry in out {
            *entry = -*entry;
        }
    }
}

/// The lower triangle of (L L')⁻¹.
pub fn inverse(out: &mut [f64], factor: &[f64], order: usize, h: usize, threads: Threads) {
    let arch = Arch::new();
    let shape = Shape { order, stride: order };
    let threads = threads.sharing(order.pow(3) / 6);
    let count = order.div_ceil(h);
    let mut buffer = Vec::new();
    let mut panels = cut(&mut buffer, h, (1..=count).chain((1..=count).rev()));
    let mut halves = panels.split_off(count);
    shape.pack(factor, h, 0, &mut panels);
    let corner = |j: usize| -> Corner {
        let entry = |i: usize, c: usize| panels[j / h][(j + c) * h + j % h + i];
        std::array::from_fn(|c| {
            std::array::from_fn(|i| if i == c { entry(i, c).recip() } else { entry(i, c) })
        })
    };
    let corners: Vec<_> = (0..panels.len() * h).step_by(COLUMNS).map(corner).collect();
    threads.each(halves.iter_mut().enumerate(), |(index, panel)| {
        for i in 0..h {
            panel[i * (h + 1)] = 1.0;
        }
        let factor =
            Finished { first: index, panels: &panels[index..], corners: &corners[index * h / COLUMNS..] };
        arch.dispatch(Solve { panels: std::slice::from_mut(panel), first: index * h, factor });
    });
    threads.each(panels.iter_mut(), |panel| arch.dispatch(Square(panel, &halves)));
    shape.unpack(&panels.iter().map(|panel| &**panel).collect::<Vec<_>>(), h, out, threads);
}
