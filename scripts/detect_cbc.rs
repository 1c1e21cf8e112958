//! Build script: sets `cfg(cbc)` where the CBC library can be linked, so that a plain
//! `cargo install` succeeds with and without it.

fn main() {
    println!("cargo::rustc-check-cfg=cfg(cbc)");
    println!("cargo::rerun-if-changed=scripts/detect_cbc.rs");
    let wanted = std::env::var_os("CARGO_FEATURE_CBC").is_some();
    if wanted && pkg_config::probe_library("cbc").is_ok() {
        println!("cargo::rustc-cfg=cbc");
    }
}
