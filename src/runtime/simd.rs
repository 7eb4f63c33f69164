//! The choice of vector instructions at run time.

use fearless_simd::Level;
use std::sync::atomic::{AtomicU8, Ordering};

/// Runs `$body` with `$simd` bound to the token of the chosen instruction set. Only code that is
/// inlined into the body uses those instructions, so kernels are `#[inline(always)]`.
///
/// The body is compiled once for each instruction set, so keep scalar set-up out of it. Each copy
/// is a function inside the caller, and a profile shows it as `caller::avx2`, for example.
macro_rules! vectorize {
    ($simd:ident => $body:expr) => {{
        macro_rules! kernel {
            ($name:ident, $token:expr, $attribute:meta) => {{
                #[$attribute]
                unsafe fn $name<R>(body: impl FnOnce() -> R) -> R {
                    body()
                }
                let $simd = $token;
                let body = $crate::runtime::simd::once(
                    #[inline(always)]
                    || $body,
                );
                // SAFETY: a token exists only if the processor has the features of its level.
                unsafe { $name(body) }
            }};
        }
        // The features are those that `fearless_simd` documents for each token. With fewer, its
        // operations would not be inlined.
        #[allow(unsafe_code)]
        match $crate::runtime::simd::level() {
            #[cfg(target_arch = "x86_64")]
            fearless_simd::Level::Avx512(token) => kernel!(
                avx512,
                token,
                target_feature(
                    enable = "adx,aes,avx512bitalg,avx512bw,avx512cd,avx512dq,avx512f,\
                    avx512ifma,avx512vbmi,avx512vbmi2,avx512vl,avx512vnni,avx512vpopcntdq,bmi1,\
                    bmi2,cmpxchg16b,fma,fxsr,gfni,lzcnt,movbe,pclmulqdq,popcnt,rdrand,rdseed,sha,\
                    vaes,vpclmulqdq,xsave,xsavec,xsaveopt,xsaves"
                )
            ),
            #[cfg(target_arch = "x86_64")]
            fearless_simd::Level::Avx2(token) => kernel!(
                avx2,
                token,
                target_feature(
                    enable = "avx2,bmi1,bmi2,cmpxchg16b,f16c,fma,fxsr,lzcnt,movbe,\
                    popcnt,xsave"
                )
            ),
            #[cfg(target_arch = "aarch64")]
            fearless_simd::Level::Neon(token) => {
                kernel!(neon, token, target_feature(enable = "neon"))
            }
            _ => kernel!(portable, $crate::runtime::simd::portable(), inline(never)),
        }
    }};
}
pub(crate) use vectorize;

/// The body of a short function that many kernels call. It becomes a function with the instructions
/// of `$simd`, which the compiler optimises once and then inlines. A plain `#[inline(always)]` body
/// is optimised anew at each call, from about a hundred times as many instructions.
///
/// The compiler does not inline a long body: a profile then shows `vectorize_avx2`, for example.
macro_rules! optimise_once {
    ($simd:expr => $body:expr) => {
        fearless_simd::Simd::vectorize(
            $simd,
            #[inline(always)]
            move || $body,
        )
    };
}
pub(crate) use optimise_once;

/// Makes a closure `FnOnce` where it is written, outside the `unsafe` block of [`vectorize`].
#[inline(always)]
pub(crate) fn once<R, F: FnOnce() -> R>(closure: F) -> F {
    closure
}

/// The token of the portable path: what every processor of the target has, without fused
/// multiply-add. The scalar token takes the optimiser far longer, with debug assertions over ten
/// minutes, so such a build for ARM keeps NEON.
#[inline(always)]
pub(crate) fn portable() -> impl fearless_simd::Simd {
    #[cfg(target_arch = "x86_64")]
    return Level::baseline().as_sse2().expect("x86-64 has SSE2");
    #[cfg(all(target_arch = "aarch64", debug_assertions))]
    return Level::baseline().as_neon().expect("AArch64 has NEON");
    #[cfg(not(any(target_arch = "x86_64", all(target_arch = "aarch64", debug_assertions))))]
    return fearless_simd::Fallback::new();
}

/// The best level of this processor, but no better than what `MANYBODY_SIMD` (`portable` or `avx2`)
/// named at the first call.
#[inline]
pub(crate) fn level() -> Level {
    let best = Level::new();
    match cap() {
        PORTABLE => Level::fallback(),
        #[cfg(target_arch = "x86_64")]
        AVX2 => best.as_avx2().map_or(best, Level::Avx2),
        _ => best,
    }
}

const UNREAD: u8 = 0;
const UNCAPPED: u8 = 1;
const AVX2: u8 = 2;
const PORTABLE: u8 = 3;

#[inline]
fn cap() -> u8 {
    // An atomic and no lock, so that a fork at any moment leaves the child a usable state.
    static CAP: AtomicU8 = AtomicU8::new(UNREAD);
    if CAP.load(Ordering::Relaxed) == UNREAD {
        CAP.store(read_cap(), Ordering::Relaxed);
    }
    CAP.load(Ordering::Relaxed)
}

#[cold]
fn read_cap() -> u8 {
    match std::env::var("MANYBODY_SIMD").as_deref() {
        Ok("portable") => PORTABLE,
        Ok("avx2") => AVX2,
        _ => UNCAPPED,
    }
}

/// `Level::new` detects the processor behind a lock. Once this has run, it never takes that lock.
pub(crate) fn detect_processor() {
    let _ = Level::new();
}

pub(crate) fn instruction_set_name() -> &'static std::ffi::CStr {
    match level() {
        #[cfg(target_arch = "x86_64")]
        Level::Avx512(_) => c"avx512",
        #[cfg(target_arch = "x86_64")]
        Level::Avx2(_) => c"avx2",
        #[cfg(target_arch = "aarch64")]
        Level::Neon(_) => c"neon",
        _ => c"portable",
    }
}

/// The vector instructions in use: `"avx512"`, `"avx2"`, `"neon"` or `"portable"`.
pub fn instruction_set() -> &'static str {
    instruction_set_name().to_str().unwrap_or_default()
}
