//! What a loop overrides of its controller's solver.

use crate::error::InvalidError;
use fbrs_client::Controller;
use pyo3::prelude::*;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Overrides {
    method: Option<String>,
    warm_start: Option<bool>,
}

impl Overrides {
    pub fn add_to(self, mut controller: Controller) -> PyResult<Controller> {
        if let Some(name) = self.method {
            let method = fbrs_control::message::keys::solver_method(&name);
            controller = controller.method(method.map_err(|error| InvalidError::new_err(error.to_string()))?);
        }
        if let Some(warm_start) = self.warm_start {
            controller = controller.warm_start(warm_start);
        }
        Ok(controller)
    }
}
