//! On macOS an extension module needs linker arguments, which only maturin would otherwise give.

fn main() {
    pyo3_build_config::add_extension_module_link_args();
}
