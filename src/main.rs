//! The `fluidcert` binary.

use std::io::Write;
use std::process::ExitCode;

/// The engine makes many small, short-lived polynomials and rationals. The C library's allocator took a third of its time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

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
    // SAFETY: GMP has allocated nothing yet, and there is no other thread.
    unsafe {
        gmp_mpfr_sys::gmp::set_memory_functions(Some(for_gmp::allocate), Some(for_gmp::resize), Some(for_gmp::free))
    };
    // The C library would set aside 64 MiB of address space for each thread, and only serves the start of one.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: this only sets a number.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1)
    };
    fluidcert::unstable::run_and_exit()
}

/// Rust's allocator, as GMP calls it. GMP gives back the size of each block with it, and cannot handle a failure.
mod for_gmp {
    use std::alloc::{self, Layout};
    use std::ffi::c_void;

    fn layout(size: usize) -> Layout {
        Layout::from_size_align(size.max(1), align_of::<u64>()).unwrap_or_else(|_| std::process::abort())
    }

    fn checked(block: *mut u8, size: usize) -> *mut c_void {
        if block.is_null() { alloc::handle_alloc_error(layout(size)) } else { block.cast() }
    }

    pub extern "C" fn allocate(size: usize) -> *mut c_void {
        // SAFETY: the size is not zero.
        checked(unsafe { alloc::alloc(layout(size)) }, size)
    }

    pub unsafe extern "C" fn resize(block: *mut c_void, old: usize, new: usize) -> *mut c_void {
        // SAFETY: the block is from here, with the size `old`.
        checked(unsafe { alloc::realloc(block.cast(), layout(old), layout(new).size()) }, new)
    }

    pub unsafe extern "C" fn free(block: *mut c_void, size: usize) {
        // SAFETY: the block is from here, with this size.
        unsafe { alloc::dealloc(block.cast(), layout(size)) }
    }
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
