//! The choice of vector instructions at run time.

use fearless_simd::Level;
use std::sync::atomic::{AtomicU8, Ordering};

/// Runs `$body` with `$simd` bound to the token of the chosen instruction set. Only code that is
/// inlined into the body uses those instructions, so kernels are `#[inline(always)]`.
macro_rules! vectorize {
    ($simd:ident => $body:expr) => {{
        macro_rules! with_token {
            ($token:expr) => {{
                let $simd = $token;
                fearless_simd::Simd::vectorize(
                    $simd,
                    #[inline(always)]
                    || $body,
                )
            }};
        }
        match $crate::runtime::simd::level() {
            #[cfg(target_arch = "x86_64")]
            fearless_simd::Level::Avx512(token) => with_token!(token),
            #[cfg(target_arch = "x86_64")]
            fearless_simd::Level::Avx2(token) => with_token!(token),
            #[cfg(target_arch = "aarch64")]
            fearless_simd::Level::Neon(token) => with_token!(token),
            _ => $crate::runtime::simd::apart(|| with_token!($crate::runtime::simd::portable())),
        }
    }};
}
pub(crate) use vectorize;

/// Keeps the portable form of a kernel out of its callers, like the other forms.
#[inline(never)]
pub(crate) fn apart<R>(kernel: impl FnOnce() -> R) -> R {
    kernel()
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
