//! The kernels use the instruction set that the tests are meant for.
#![cfg(target_arch = "x86_64")]

/// `scripts/instruction-set` names the set that it leaves visible. Otherwise it is the processor's.
#[test]
fn the_kernels_and_faer_see_the_intended_set() {
    let detected = match (is_x86_feature_detected!("avx512vl"), is_x86_feature_detected!("avx2")) {
        (true, _) => "avx512",
        (false, true) => "avx2",
        (false, false) => "sse2",
    };
    let dispatched = match pulp::Arch::new() {
        pulp::Arch::V4(_) => "avx512",
        pulp::Arch::V3(_) => "avx2",
        _ => "sse2",
    };
    let intended = std::env::var("TEST_INSTRUCTION_SET").unwrap_or(detected.into());
    assert_eq!([detected, dispatched], [intended.as_str(); 2]);
}
