//! A loaded model, with one method for each call of the API.

use fluidcert::Cancel;
use pyo3::prelude::*;

use crate::arguments::{self, Along, Asked, Effort, Given, Pairs, Sampling};
use crate::call::interruptibly;
use crate::results;

#[pyclass(frozen, module = "fluidcert._native")]
pub struct Model(fluidcert::Model);

#[pymethods]
impl Model {
    #[staticmethod]
    fn load(py: Python<'_>, given: Given) -> PyResult<Self> {
        interruptibly(py, &Cancel::new(), move || given.source().load()).map(Self)
    }

    #[staticmethod]
    fn from_json(py: Python<'_>, text: String) -> PyResult<Self> {
        interruptibly(py, &Cancel::new(), move || fluidcert::Model::from_json(&text)).map(Self)
    }

    fn to_json(&self) -> String {
        self.0.to_json()
    }

    fn set(&self, py: Python<'_>, values: Pairs) -> PyResult<Self> {
        let model = self.0.clone();
        let set = move || model.set_all(&Vec::from_iter(values.iter().map(|(name, value)| (&**name, &**value))));
        interruptibly(py, &Cancel::new(), set).map(Self)
    }

    fn title(&self) -> Option<&str> {
        self.0.title()
    }

    fn states(&self) -> Vec<&str> {
        self.0.states()
    }

    fn parameters(&self) -> Vec<&str> {
        self.0.parameters()
    }

    fn spec(&self) -> &str {
        self.0.spec()
    }

    fn warnings(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        let model = self.0.clone();
        interruptibly(py, &Cancel::new(), move || Ok(model.warnings()))
    }

    fn check(&self, py: Python<'_>, asked: Asked, sweep: Pairs, effort: Effort) -> PyResult<String> {
        let (model, sweep) = (self.0.clone(), arguments::sweep(sweep));
        effort.spend(py, move |options| Ok(results::answers(&model.sweep(&sweep, &asked.question(), options)?)))
    }

    fn flow_at(&self, py: Python<'_>, time: String, effort: Effort) -> PyResult<String> {
        let model = self.0.clone();
        effort.spend(py, move |options| Ok(results::flow(&model.flow(time, options)?)))
    }

    fn flow_over(&self, py: Python<'_>, window: String, effort: Effort) -> PyResult<String> {
        let model = self.0.clone();
        effort.spend(py, move |options| Ok(results::flow(&model.flow_over(window, options)?)))
    }

    fn curve(&self, py: Python<'_>, asked: Asked, along: Along, effort: Effort) -> PyResult<String> {
        let model = self.0.clone();
        effort.spend(py, move |options| Ok(results::curves(&model.curve(&asked.question(), &along.axis(), options)?)))
    }

    fn simulate(&self, py: Python<'_>, asked: Asked, sampling: Sampling, effort: Effort) -> PyResult<String> {
        let (model, simulation) = (self.0.clone(), sampling.simulation());
        effort.spend(py, move |it| Ok(results::estimates(&model.simulate(&asked.question(), &simulation, it)?)))
    }

    fn certify(&self, py: Python<'_>, asked: Asked, effort: Effort) -> PyResult<String> {
        let model = self.0.clone();
        effort.spend(py, move |options| Ok(results::certificate(&model.certify(&asked.question(), options)?)))
    }

    fn report(&self, py: Python<'_>, asked: Asked, samplings: Vec<Sampling>, effort: Effort) -> PyResult<String> {
        let (model, simulations) = (self.0.clone(), Vec::from_iter(samplings.into_iter().map(Sampling::simulation)));
        effort.spend(py, move |options| Ok(results::report(&model.report(&asked.question(), &simulations, options)?)))
    }
}
