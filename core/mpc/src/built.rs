//! The QPs that a controller has.

/// Which QPs a controller has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Choice {
    Condensed,
    Stagewise,
    /// The condensed one for this many steps of its active-set method, and then the stage-wise one.
    Both {
        steps: usize,
    },
}

/// The QPs that a controller turned out to have, which its model has a say in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Built {
    /// `stage_models` says that each stage has a model of its own.
    Predictive {
        choice: Choice,
        stage_models: bool,
    },
    /// `model_bytes` are those of the equations' programs.
    Shooting {
        model_bytes: usize,
    },
    Governor {
        variables: usize,
        rows: usize,
    },
}
