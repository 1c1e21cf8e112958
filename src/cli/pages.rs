//! Asks Linux for huge pages under large arrays.
//!
//! Refinement jumps all over arrays of many megabytes. With 4 kB pages, most jumps miss the translation cache, and
//! filling the arrays takes a page fault every thousand entries.

#![allow(unsafe_code, reason = "an allocator cannot be written without it")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::ffi::{c_int, c_void};

/// Each array may have one huge page that is partly unused, so only those of several pages get them.
const LARGE: usize = 4 << 20;
const PAGE: usize = 4 << 10;
const MADV_HUGEPAGE: c_int = 14;

unsafe extern "C" {
    fn madvise(start: *mut c_void, len: usize, advice: c_int) -> c_int;
}

struct HugePages;

#[global_allocator]
static ALLOCATOR: HugePages = HugePages;

/// Whole pages are advised, so that a mapping of the block's own stays in one piece and can still grow without a copy.
#[inline]
fn advised(block: *mut u8, size: usize) -> *mut u8 {
    if size >= LARGE && !block.is_null() {
        let before = block.addr() % PAGE;
        // SAFETY: this advice changes neither the content nor the access rights of any memory. If it fails, the pages
        // stay small.
        unsafe { madvise(block.wrapping_sub(before).cast(), before + size, MADV_HUGEPAGE) };
    }
    block
}

// SAFETY: every call goes to the system's allocator with the caller's arguments, and returns its answer.
unsafe impl GlobalAlloc for HugePages {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc(layout) }, layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        advised(unsafe { System.realloc(block, layout, size) }, size)
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}
