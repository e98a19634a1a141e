//! How to write what CVXPY, JuMP, YALMIP and their like have other names for.

/// Each spelling here is compiled by `hint_tests`.
pub fn advice(name: &str) -> Option<&'static str> {
    Some(match name {
        "log" => "the natural logarithm is `ln(a)` of each entry, and `logm(S)` of a whole matrix",
        "log2" | "log10" => "write `ln(a) / ln(2)`, with the base that you need",
        "log1p" => "write `ln(1 + a)`",
        "log_det" | "logDet" => "write `logdet(S)`",
        "log_sum_exp" | "logsumexp" => "write `ln(sum(exp(a)))`",
        "logistic" => "write `ln(1 + exp(a))`",
        "entr" => "write `-hadamard(a, ln(a))` for each entry, or `entropy(diag(a))` for their sum",
        "rel_entr" | "kl_div" | "kullbackleibler" => {
            "the sum over all entries of a ln(a / b) is `relative_entropy(diag(a), diag(b))`"
        }
        "von_neumann_entr" | "quantum_entropy" | "quantum_entr" | "quantentr" => "write `entropy(S)`",
        "quantum_rel_entr" | "quantum_relative_entropy" | "quantrelentr" => "write `relative_entropy(S, T)`",
        "transpose" => "the transpose is `A.t()`",
        "adjoint" | "ctranspose" | "dagger" | "dag" => "the conjugate transpose is `A.h()`",
        "conjugate" => "write `conj(z)`",
        "re" | "Re" | "Im" | "im" => "the parts of a complex value are `real(z)` and `imag(z)`",
        "complex" => "write `a + im * b`",
        "tr" => "write `trace(A)`",
        "ptrace" | "partialtrace" | "TrX" => {
            "write `partial_trace(S, [m, m], 0)`, with the order of each factor"
        }
        "ptranspose" | "partialtranspose" | "Tx" => {
            "write `partial_transpose(S, [m, m], 0)`, with the order of each factor"
        }
        "quad_form" | "quadform" => "write `x.t() * S * x`",
        "matrix_frac" | "matrixfrac" => "write `dot(x, solve(S, x))`, and state `S >> 0`",
        "tr_inv" | "trace_inv" => "write `trace(inv(S))`, and state `S >> 0`",
        "quad_over_lin" | "quadoverlin" => "write `sum_squares(x) / s`, and state `s >= 0`",
        "inv_pos" | "invpos" => "write `a.powi(-1)`, and state `a >= 0`",
        "geo_mean" | "geomean" => {
            "write `exp(sum(ln(x)) / n)` for n entries, or `exp(logdet(S) / n)` for n eigenvalues"
        }
        "len" | "length" | "numel" | "shape" | "size" | "nrows" | "ncols" => {
            "name the size in the shape of a param, and use that name"
        }
        "zip" | "iter" | "enumerate" => "loop over the indices, as in `sum(i in 0..n, a[i] * b[i])`",
        "mean" => "write `sum(x) / n`, for n entries",
        "square" => "write `s^2`, or `a.powi(2)` for each entry",
        "abs2" => "write `sum_squares(z)`",
        "sumsqr" | "sumsquares" | "sum_square" => "write `sum_squares(a)`",
        "power" | "pow" => "write `s^p`, or `a.powf(p)` for each entry",
        "mpower" | "powm" | "fractional_matrix_power" => {
            "write `A^k`, or `S^r` for any power of a semidefinite matrix"
        }
        "multiply" | "times" => "the entrywise product is `hadamard(A, B)`",
        "matmul" | "mtimes" => "the matrix product is `A * B`",
        "outer" => "write `a * b.t()`",
        "inner" | "vdot" | "scalar_product" => "write `dot(a, b)`",
        "bmat" | "block" | "hvcat" => {
            "blocks are written `[[A, B], [_, S]]`, where `_` mirrors the block opposite"
        }
        "hstack" | "hcat" | "horzcat" => {
            "write `[[A, B]]` for blocks side by side, or `[a, b]` to join two vectors"
        }
        "vstack" | "vcat" | "vertcat" => {
            "write `[A, B]` for one block above the other, or `[a.t(), b.t()]` for two vectors as rows"
        }
        "block_diag" | "blockdiag" => "write `blkdiag(A, B)`",
        "diagm" | "Diagonal" => "write `diag(x)`",
        "identity" | "speye" => "write `eye(n)`",
        "flatten" => "write `vec(A)`, which stacks the columns",
        "repmat" => "write `kron(ones(m, n), A)`",
        "hankel" | "toeplitz" => "write each entry, as in `matrix(i in 0..m, j in 0..m, x[i + j])`",
        "vector" => "write `vector(i in 0..n, x[i]^2)`, or list the entries as `[s, 1]`",
        "matrix" => {
            "write `matrix(i in 0..m, j in 0..n, x[i] * x[j])`, or list the entries as `[[s, 1], [1, s]]`"
        }
        "eig" | "eigvals" => {
            "the extreme eigenvalues are `lambda_max(S)` and `lambda_min(S)`, and for any square matrix `abscissa(A)` and `spectral_radius(A)`"
        }
        "pole" | "poles" => "the least stable is measured by `abscissa(A)` or `spectral_radius(A)`",
        "pade" => "write `delay(s, 3)`, with the order last",
        "series" | "parallel" => "systems in series are multiplied, and in parallel added",
        "lyapunov" | "gram" => "write `lyap(A, S)`",
        "eigmax" => "write `lambda_max(S)`",
        "eigmin" => "write `lambda_min(S)`",
        "norm2" | "norm_2" | "norm_fro" | "pnorm" => {
            "`norm(a)` is Euclid's and Frobenius's, and `sigma_max(A)` the spectral norm"
        }
        "opnorm" => "write `sigma_max(A)`",
        "normNuc" | "norm_nuc" | "nuclearnorm" => "write `nuclear_norm(A)`",
        "diff" => {
            "the differences of a vector are `x[1..] - x[..n - 1]`, and the gradient of a polynomial is `grad(q, y)`"
        }
        "differentiate" | "gradient" | "derivative" => "the gradient of a polynomial is `grad(q, y)`",
        "jacobian" => "that of a vector of polynomials is `grad(q, y).t()`",
        "integral" | "integrate" => "that of a polynomial is `integral(q, 0 <= y <= 1)`",
        "hessian" => "write `grad(grad(q, y), y)`",
        "subs" | "replace" | "eval" | "evaluate" | "polyval" => "the value of a polynomial is `at(q, x)`",
        "coeffs" | "coeff" | "coefficient" => "write `coefficients(q)`",
        "sos" | "sosineq" => "a sum of squares is a whole constraint, as in `sos(q - s)` or `sos(q, y >= 0)`",
        "arcsin" => "write `asin(a)`",
        "arccos" => "write `acos(a)`",
        "arctan" => "write `atan(a)`",
        "arctan2" => "write `atan2(b, a)`, for the point (a, b)",
        "angle" | "arg" => "write `atan2(imag(z), real(z))`",
        "hypot" => "write `norm([s, t])`",
        "inverse" => "write `inv(A)`",
        "mldivide" | "linsolve" => "write `solve(A, B)`",
        "mrdivide" => "write `B * inv(A)`",
        "pinv" => "for independent columns write `solve(A.t() * A, A.t())`",
        "divide" | "rdivide" => "the entrywise quotient is `hadamard(A, B.powi(-1))`",
        "svd" | "svdvals" => "the largest singular value is `sigma_max(A)`, and their sum `nuclear_norm(A)`",
        "rank" => {
            "a rank has no derivative; minimize `nuclear_norm(A)`, or write the matrix as a product of thin factors"
        }
        "chol" | "cholesky" => "a symmetric factor is `sqrtm(S)`",
        "cumsum" => "write `vector(i in 0..n, sum(x[..=i]))`",
        "tv" => "for a vector write `norm1(x[1..] - x[..n - 1])`",
        "huber" => "with a new variable w write `sum_squares(w) + 2 * r * norm1(x - w)`, for the threshold r",
        "sum_largest" | "sumk" => "with a new variable t write `k * t + sum(max(x - t, 0))`",
        "apply" | "arrayfun" | "broadcast" => "a function of each entry is `A.map(sin)`",
        "pos" => "write `max(a, 0)`",
        "neg" => "write `max(-a, 0)`",
        "maximum" => "write `max(a, b)` for each entry, or `max(a)` for all",
        "minimum" => "write `min(a, b)` for each entry, or `min(a)` for all",
        _ => return None,
    })
}

/// The same for a name that is not called.
pub fn advice_on_name(name: &str) -> Option<&'static str> {
    Some(match name {
        "I" => "the identity is `eye(n)`",
        "cp" | "cvx" | "cvxpy" | "np" | "numpy" => "a function has no prefix, as in `trace(A)`",
        "inf" | "Inf" => "leave that bound out, or make it a param, which may be infinite",
        "end" => "count from the size, as in `x[n - 1]`, or leave the end out, as in `x[1..]`",
        _ => return None,
    })
}
