//! The columns of the table of functions. The checker and the core both reason from them.
//!
//! Each is a claim about real arguments inside the domain. Arrays are compared entry by entry, but
//! where the shape class says Hermitian, in the semidefinite order.

/// What is known of a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Traits {
    /// The shapes of its first argument and of its result.
    pub shape: ShapeClass,
    /// How it moves with its arguments.
    pub slope: Slope,
    /// That of each entry of its result.
    pub sign: ValueSign,
    /// In all its arguments together.
    pub curvature: Curvature,
    /// Where it is defined.
    pub domain: Domain,
}

/// The shapes of a function's first argument and of its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ShapeClass {
    /// Each entry gives the one in its place.
    Entrywise,
    /// Rows become columns.
    Transposed,
    /// Any array gives a scalar.
    ToScalar,
    /// A square matrix gives a scalar.
    SquareToScalar,
    /// A square matrix gives one of its order.
    SquareToSquare,
    /// A symmetric or Hermitian matrix gives a real scalar.
    HermitianToScalar,
    /// A symmetric or Hermitian matrix gives another.
    HermitianToHermitian,
    /// It has a rule of its own.
    Own,
}

impl ShapeClass {
    /// Whether the argument must be symmetric or Hermitian.
    pub fn needs_hermitian(self) -> bool {
        matches!(self, Self::HermitianToScalar | Self::HermitianToHermitian)
    }

    /// Whether the argument must be square.
    pub fn needs_square(self) -> bool {
        self.needs_hermitian() || matches!(self, Self::SquareToScalar | Self::SquareToSquare)
    }
}

/// How a function moves with its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slope {
    /// It never falls as they rise.
    Rising,
    /// It never rises as they rise.
    Falling,
    /// It reads only the magnitudes of their entries, and never falls as those rise.
    Magnitude,
    /// It adds up products of an entry of each, so its slope in one has the sign of the other.
    Bilinear,
    /// Nothing is claimed.
    Unknown,
}

/// The sign of a function's value. Zero has both signs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ValueSign {
    /// Whatever the arguments.
    Nonnegative,
    /// Any that all the entries of its arguments share.
    OfAll,
    /// That of the product of its arguments.
    OfProduct,
    /// That of the largest entry that it reads, or of the smallest if it is concave.
    OfExtreme,
    /// Nothing is claimed.
    Unknown,
}

/// How a function lies to its chords.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Curvature {
    /// On them.
    Affine,
    /// Never above them.
    Convex,
    /// Never below them. It may then hold only concave nonsmooth functions: a root of a convex one
    /// has an infinite slope at the kink, or a domain that the bound could reach in its stead.
    Concave,
    /// Nothing is claimed.
    Unknown,
}

/// What a function asks of its argument. Single points, such as poles and edges, may be missing from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Domain {
    /// Nothing.
    All,
    /// No entry is negative.
    Nonnegative,
    /// Each entry is from -1 to 1.
    Unit,
    /// No eigenvalue is negative.
    Semidefinite,
    /// Every pole is stable.
    Stable,
}

impl Traits {
    /// Those of a function of which nothing is known, such as a user's.
    pub const UNKNOWN: Self = Self {
        shape: ShapeClass::Own,
        slope: Slope::Unknown,
        sign: ValueSign::Unknown,
        curvature: Curvature::Unknown,
        domain: Domain::All,
    };

    /// Those of a power with this exponent, as a function of its base.
    pub fn of_power(exponent: f64) -> Self {
        let positive = Self::of_power_of_nonnegative(exponent);
        if exponent.fract() != 0.0 {
            return positive;
        }
        let (slope, sign, curvature) = match (exponent, exponent % 2.0 == 0.0) {
            (0.0, _) => (positive.slope, positive.sign, positive.curvature),
            (1.0, _) => (Slope::Rising, ValueSign::OfAll, Curvature::Affine),
            (1.0.., true) => (Slope::Magnitude, ValueSign::Nonnegative, Curvature::Convex),
            (1.0.., false) => (Slope::Rising, ValueSign::OfAll, Curvature::Unknown),
            (_, true) => (Slope::Unknown, ValueSign::Nonnegative, Curvature::Unknown),
            (_, false) => (Slope::Unknown, ValueSign::OfAll, Curvature::Unknown),
        };
        Self { slope, sign, curvature, domain: Domain::All, ..positive }
    }

    /// The same, where the base is not negative.
    pub fn of_power_of_nonnegative(exponent: f64) -> Self {
        let (slope, curvature) = match exponent {
            ..0.0 => (Slope::Falling, Curvature::Convex),
            0.0..1.0 => (Slope::Rising, Curvature::Concave),
            _ => (Slope::Rising, Curvature::Convex),
        };
        let (shape, sign, domain) = (ShapeClass::Entrywise, ValueSign::Nonnegative, Domain::Nonnegative);
        Self { shape, slope, sign, curvature, domain }
    }

    /// The slope that counts for a nonsmooth function in an argument, which is refused if that is unknown.
    ///
    /// The language lets one through products, and through what rises with a known curvature, unless
    /// that is a smooth function of eigenvalues.
    pub fn slope_for_kinks(self) -> Slope {
        let is_followed = self.curvature != Curvature::Unknown && self.domain != Domain::Semidefinite;
        match self.slope {
            Slope::Bilinear => self.slope,
            Slope::Rising | Slope::Magnitude if is_followed => self.slope,
            Slope::Rising | Slope::Magnitude | Slope::Falling | Slope::Unknown => Slope::Unknown,
        }
    }
}
