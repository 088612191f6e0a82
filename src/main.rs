//! The `fluidcert` binary.

use std::io::Write;
use std::process::ExitCode;

/// A build for AVX may use it anywhere, so nothing but the test of the CPU happens here.
fn main() -> ExitCode {
    if cpu_suits_build() {
        return start();
    }
    _ = std::io::stderr().write_all(
        b"error: this build needs a CPU with AVX and FMA\nhint: build one for any CPU with `RUSTFLAGS= make install`\n",
    );
    ExitCode::from(2)
}

#[inline(never)]
fn start() -> ExitCode {
    fluidcert::run(std::env::args_os())
}

/// Asks the CPU itself: `is_x86_feature_detected!` takes the build's features for granted.
#[cfg(all(target_arch = "x86_64", target_feature = "avx", target_feature = "fma"))]
fn cpu_suits_build() -> bool {
    use std::arch::x86_64::{__cpuid, _xgetbv};
    const FMA_OSXSAVE_AVX: u32 = 1 << 12 | 1 << 27 | 1 << 28;
    const SYSTEM_SAVES_XMM_YMM: u64 = 0b110;
    // SAFETY: every x86-64 CPU has `cpuid`, and OSXSAVE says that it has `xgetbv`.
    unsafe {
        __cpuid(1).ecx & FMA_OSXSAVE_AVX == FMA_OSXSAVE_AVX && _xgetbv(0) & SYSTEM_SAVES_XMM_YMM == SYSTEM_SAVES_XMM_YMM
    }
}

#[cfg(not(all(target_arch = "x86_64", target_feature = "avx", target_feature = "fma")))]
fn cpu_suits_build() -> bool {
    true
}
