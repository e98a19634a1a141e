//! Walks a model's tree with its data: [`declarations`] lays out the params and variables, [`evaluate`]
//! gives each expression its value, and [`constraints`] collects what must hold.

mod calls;
pub mod constraints;
pub mod declarations;
pub mod elements;
pub mod evaluate;
mod invariants;
mod loops;
mod powers;
mod systems;
