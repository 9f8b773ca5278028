//! Record batches on their way to Python, by the Arrow PyCapsule interface.

use canmill::arrow::array::{RecordBatch, RecordBatchIterator};
use canmill::arrow::ffi_stream::FFI_ArrowArrayStream;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::errors::Error;

/// One or more batches with one schema.
#[pyclass(frozen, module = "canmill._native")]
pub struct Table(pub Vec<RecordBatch>);

#[pymethods]
impl Table {
    /// The stream shares the batches' buffers. The interface allows a requested schema to be ignored.
    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        drop(requested_schema);
        let schema = self.0.first().ok_or_else(|| Error::new_err("a table has no schema"))?.schema();
        let batches = RecordBatchIterator::new(self.0.clone().into_iter().map(Ok), schema);
        PyCapsule::new_with_value(py, FFI_ArrowArrayStream::new(Box::new(batches)), c"arrow_array_stream")
    }
}
