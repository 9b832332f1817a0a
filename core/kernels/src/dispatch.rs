//! Picks the instruction set once per process.

use pulp::Arch;
use std::sync::LazyLock;

/// Numbers in the widest vector register, that of AVX-512.
pub(crate) const LANES: usize = 8;
pub(crate) const LANE_INDEX: [f64; LANES] = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];

/// `FBRS_SIMD=scalar` or `avx2` caps the choice, to test or replay what an older CPU would compute.
pub(crate) static ARCH: LazyLock<Arch> = LazyLock::new(|| match std::env::var("FBRS_SIMD").as_deref() {
    Ok("scalar") => Arch::Scalar,
    #[cfg(target_arch = "x86_64")]
    Ok("avx2") => pulp::x86::V3::try_new().map_or(Arch::Scalar, Arch::V3),
    _ => Arch::new(),
});

/// The instruction set in use.
pub fn instruction_set() -> &'static str {
    match *ARCH {
        Arch::Scalar => "scalar",
        #[cfg(target_arch = "x86_64")]
        Arch::V3(_) => "avx2",
        #[cfg(target_arch = "x86_64")]
        Arch::V4(_) => "avx512",
        _ => "simd",
    }
}

/// Runs plain loops compiled for the instruction set in use. Mark the closure `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    ARCH.dispatch(work)
}

/// Defines a function whose body is compiled once per instruction set, with `$s: $S` as its SIMD token.
macro_rules! kernel {
    ($(#[$meta:meta])* $vis:vis fn $name:ident<$l:lifetime, $S:ident $(, const $N:ident)?>($s:ident, $($arg:ident: $ty:ty),* $(,)?)
     $(-> $out:ty)? $body:block) => {
        $(#[$meta])*
        #[inline]
        $vis fn $name<$l $(, const $N: usize)?>($($arg: $ty),*) $(-> $out)? {
            struct Call<$l $(, const $N: usize)?> { $($arg: $ty),* }
            impl<$l $(, const $N: usize)?> pulp::WithSimd for Call<$l $(, $N)?> {
                type Output = $crate::dispatch::kernel!(@type $($out)?);
                #[inline(always)]
                fn with_simd<$S: pulp::Simd>(self, $s: $S) -> Self::Output {
                    let Call { $($arg),* } = self;
                    $body
                }
            }
            $crate::dispatch::ARCH.dispatch(Call::<$($N)?> { $($arg),* })
        }
    };
    (@type) => { () };
    (@type $out:ty) => { $out };
}
pub(crate) use kernel;
