//! The committed C header.

#[test]
fn the_committed_header_is_the_generated_one() {
    let generated = include_str!(concat!(env!("OUT_DIR"), "/hier_eig.h"));
    let committed = include_str!("../../include/hier_eig.h");
    assert!(generated.contains("hier_eig_solve_csr32("));
    assert!(generated.lines().eq(committed.lines()), "run scripts/update-header");
}
