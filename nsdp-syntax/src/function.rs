//! The table of the built-in functions. A line has a spelling, the parameters, and then the [`Traits`]:
//! shape class, slope, sign, curvature and domain.

use crate::traits::{Curvature, Domain, ShapeClass, Slope, Traits, ValueSign};

/// What may be passed for a parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Argument {
    /// A scalar, a vector or a matrix.
    Array,
    /// A whole number that no variable enters.
    Size,
    /// One or several of those, as a list.
    Sizes,
    /// All the arguments, each an array or a list of them, as one list.
    Arrays,
    /// A system, or an array as a static gain.
    System,
}

/// A parameter of a built-in function.
#[derive(Clone, Copy, Debug)]
pub struct Parameter {
    /// Its name in messages.
    pub name: &'static str,
    /// What may be passed for it.
    pub kind: Argument,
}

/// Writes an enum and its tables from one list, so that no table can miss a variant.
macro_rules! functions {
    ($(#[$doc:meta])* $enum:ident {$(
        $variant:ident = $name:ident($($parameter:ident: $kind:ident),*)
            => $shape:ident $slope:ident $sign:ident $curvature:ident $domain:ident,
    )*}) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $enum {
            $(#[doc = concat!("`", stringify!($name($($parameter),*)), "`")] $variant,)*
        }

        impl $enum {
            /// Every variant.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// How a model spells it.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => stringify!($name),)*
                }
            }

            /// What it takes. The receiver of a method call is the first.
            pub fn parameters(self) -> &'static [Parameter] {
                match self {
                    $(Self::$variant => &[$(Parameter { name: stringify!($parameter), kind: Argument::$kind }),*],)*
                }
            }

            /// What is known of it.
            pub fn traits(self) -> Traits {
                match self {
                    $(Self::$variant => Traits {
                        shape: ShapeClass::$shape,
                        slope: Slope::$slope,
                        sign: ValueSign::$sign,
                        curvature: Curvature::$curvature,
                        domain: Domain::$domain,
                    },)*
                }
            }
        }
    };
}

functions! {
    /// A smooth function of one real, which applies to each entry.
    Elementary {
        Exp = exp(x: Array)                  => Entrywise            Rising    Nonnegative Convex  All,
        Ln = ln(x: Array)                    => Entrywise            Rising    Unknown     Concave Nonnegative,
        Sqrt = sqrt(x: Array)                => Entrywise            Rising    Nonnegative Concave Nonnegative,
        Sin = sin(x: Array)                  => Entrywise            Unknown   Unknown     Unknown All,
        Cos = cos(x: Array)                  => Entrywise            Unknown   Unknown     Unknown All,
        Tan = tan(x: Array)                  => Entrywise            Unknown   Unknown     Unknown All,
        Asin = asin(x: Array)                => Entrywise            Rising    OfAll       Unknown Unit,
        Acos = acos(x: Array)                => Entrywise            Falling   Nonnegative Unknown Unit,
        Atan = atan(x: Array)                => Entrywise            Rising    OfAll       Unknown All,
        Sinh = sinh(x: Array)                => Entrywise            Rising    OfAll       Unknown All,
        Cosh = cosh(x: Array)                => Entrywise            Magnitude Nonnegative Convex  All,
        Tanh = tanh(x: Array)                => Entrywise            Rising    OfAll       Unknown All,
    }
}

functions! {
    /// A smooth function of whole arrays. The operator `^` is `Powf` or `MatrixPower`, whose lines are for an
    /// exponent that may not be whole; [`Traits::of_power`] has more for a known one.
    Operation {
        Transpose = t(A: Array)              => Transposed           Rising    OfAll       Affine  All,
        Adjoint = h(A: Array)                => Transposed           Rising    OfAll       Affine  All,
        Real = real(a: Array)                => Entrywise            Rising    OfAll       Affine  All,
        Imag = imag(a: Array)                => Entrywise            Rising    OfAll       Affine  All,
        Conj = conj(a: Array)                => Entrywise            Rising    OfAll       Affine  All,
        Powi = powi(x: Array, k: Array)      => Entrywise            Unknown   Unknown     Unknown All,
        Powf = powf(x: Array, p: Array)      => Entrywise            Unknown   Nonnegative Unknown Nonnegative,
        Atan2 = atan2(y: Array, x: Array)    => Entrywise            Unknown   Unknown     Unknown All,
        MatrixPower = matrix_power(A: Array, p: Array)
                                             => HermitianToHermitian Unknown   Unknown     Unknown Semidefinite,
        Trace = trace(A: Array)              => SquareToScalar       Rising    OfAll       Affine  All,
        Diag = diag(A: Array)                => Own                  Rising    OfAll       Affine  All,
        Vec = vec(A: Array)                  => Own                  Rising    OfAll       Affine  All,
        Reshape = reshape(a: Array, rows: Size, columns: Size)
                                             => Own                  Rising    OfAll       Affine  All,
        Blkdiag = blkdiag(blocks: Arrays)    => Own                  Rising    OfAll       Affine  All,
        PartialTrace = partial_trace(X: Array, orders: Sizes, k: Sizes)
                                             => Own                  Rising    OfAll       Affine  All,
        PartialTranspose = partial_transpose(X: Array, orders: Sizes, k: Sizes)
                                             => SquareToSquare       Rising    OfAll       Affine  All,
        Dot = dot(A: Array, B: Array)        => ToScalar             Bilinear  OfProduct   Unknown All,
        Sum = sum(A: Array)                  => ToScalar             Rising    OfAll       Affine  All,
        Prod = prod(a: Array)                => ToScalar             Unknown   Unknown     Unknown All,
        SumSquares = sum_squares(A: Array)   => ToScalar             Magnitude Nonnegative Convex  All,
        Hadamard = hadamard(A: Array, B: Array)
                                             => Entrywise            Bilinear  OfProduct   Unknown All,
        Kron = kron(A: Array, B: Array)      => Own                  Bilinear  OfProduct   Unknown All,
        Eye = eye(n: Size)                   => Own                  Unknown   Nonnegative Unknown All,
        Zeros = zeros(rows: Size, columns: Size)
                                             => Own                  Unknown   Nonnegative Unknown All,
        Ones = ones(rows: Size, columns: Size)
                                             => Own                  Unknown   Nonnegative Unknown All,
        Inv = inv(A: Array)                  => SquareToSquare       Unknown   Unknown     Unknown All,
        Solve = solve(A: Array, B: Array)    => Own                  Unknown   Unknown     Unknown All,
        Det = det(A: Array)                  => SquareToScalar       Unknown   Unknown     Unknown All,
        Logdet = logdet(S: Array)            => HermitianToScalar    Rising    Unknown     Concave Semidefinite,
        Logm = logm(S: Array)                => HermitianToHermitian Rising    Unknown     Concave Semidefinite,
        Expm = expm(S: Array)                => HermitianToHermitian Unknown   Unknown     Unknown All,
        Sqrtm = sqrtm(S: Array)              => HermitianToHermitian Rising    Unknown     Concave Semidefinite,
        Entropy = entropy(S: Array)          => HermitianToScalar    Unknown   Unknown     Concave Semidefinite,
        RelativeEntropy = relative_entropy(S: Array, T: Array)
                                             => HermitianToScalar    Unknown   Unknown     Convex  Semidefinite,
    }
}

functions! {
    /// A function with kinks, which a hidden variable bounds: from below if it is concave, and else from above.
    Nonsmooth {
        Abs = abs(a: Array)                  => Entrywise            Magnitude Nonnegative Convex  All,
        Max = max(a: Array)                  => ToScalar             Rising    OfExtreme   Convex  All,
        Larger = max(a: Array, b: Array)     => Entrywise            Rising    OfExtreme   Convex  All,
        Min = min(a: Array)                  => ToScalar             Rising    OfExtreme   Concave All,
        Smaller = min(a: Array, b: Array)    => Entrywise            Rising    OfExtreme   Concave All,
        Norm = norm(a: Array)                => ToScalar             Magnitude Nonnegative Convex  All,
        Norm1 = norm1(a: Array)              => ToScalar             Magnitude Nonnegative Convex  All,
        NormInf = norm_inf(a: Array)         => ToScalar             Magnitude Nonnegative Convex  All,
        LambdaMax = lambda_max(S: Array)     => HermitianToScalar    Rising    Unknown     Convex  All,
        LambdaMin = lambda_min(S: Array)     => HermitianToScalar    Rising    Unknown     Concave All,
        SigmaMax = sigma_max(A: Array)       => ToScalar             Unknown   Nonnegative Convex  All,
        NuclearNorm = nuclear_norm(A: Array) => ToScalar             Unknown   Nonnegative Convex  All,
        HinfNorm = hinf_norm(G: System)      => ToScalar             Unknown   Nonnegative Unknown Stable,
        Abscissa = abscissa(A: System)       => SquareToScalar       Unknown   Unknown     Unknown All,
        SpectralRadius = spectral_radius(A: System)
                                             => SquareToScalar       Unknown   Nonnegative Unknown All,
    }
}

functions! {
    /// A smooth function that takes or gives a system, or solves a Lyapunov equation.
    Control {
        Ss = ss(A: Array, B: Array, C: Array, D: Array)
                                             => Own                  Unknown   Unknown     Unknown All,
        SampledSs = ss(A: Array, B: Array, C: Array, D: Array, sample_time: Array)
                                             => Own                  Unknown   Unknown     Unknown All,
        Tf = tf(numerator: Array, denominator: Array)
                                             => Own                  Unknown   Unknown     Unknown All,
        SampledTf = tf(numerator: Array, denominator: Array, sample_time: Array)
                                             => Own                  Unknown   Unknown     Unknown All,
        Delay = delay(seconds: Array, order: Size)
                                             => Own                  Unknown   Unknown     Unknown All,
        Feedback = feedback(G: System, H: System)
                                             => Own                  Unknown   Unknown     Unknown All,
        Lft = lft(P: System, K: System)      => Own                  Unknown   Unknown     Unknown All,
        Response = response(G: System, w: Array)
                                             => Own                  Unknown   Unknown     Unknown All,
        H2Norm = h2_norm(G: System)          => ToScalar             Unknown   Nonnegative Unknown Stable,
        Lyap = lyap(A: Array, Q: Array)      => SquareToSquare       Unknown   Unknown     Unknown Stable,
        Dlyap = dlyap(A: Array, Q: Array)    => SquareToSquare       Unknown   Unknown     Unknown Stable,
    }
}

functions! {
    /// A function that reads the terms of a polynomial.
    Symbolic {
        Grad = grad(p: Array, x: Array)      => Own                  Unknown   Unknown     Unknown All,
        At = at(p: Array, point: Array)      => Own                  Unknown   Unknown     Unknown All,
        Coefficients = coefficients(p: Array)
                                             => Own                  Unknown   Unknown     Unknown All,
    }
}

impl Nonsmooth {
    /// Whether its bound is from below.
    pub fn is_concave(self) -> bool {
        self.traits().curvature == Curvature::Concave
    }

    /// Whether it is a function of a system's poles or gains.
    pub fn is_of_system(self) -> bool {
        self.parameters()[0].kind == Argument::System
    }

    /// If not, it gives one scalar for all the entries.
    pub fn is_entrywise(self) -> bool {
        self.traits().shape == ShapeClass::Entrywise
    }
}

/// The division of whole numbers, in a size or an index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Division {
    /// `a / b`
    Quotient,
    /// `a % b`, which is never negative.
    Remainder,
}

impl Division {
    /// `None` if the divisor is zero, or the result overflows.
    pub fn apply(self, dividend: i64, divisor: i64) -> Option<i64> {
        match self {
            Self::Quotient => dividend.checked_div_euclid(divisor),
            Self::Remainder => dividend.checked_rem_euclid(divisor),
        }
    }
}
