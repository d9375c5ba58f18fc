//! A case, built key by key.

use super::{
    Bath, Case, Diffusion, FieldFile, Grid, Model, Number, Output, PerAxis, Region, Shape,
    Stimulus, Time, Wall,
};

impl Case {
    /// A geometry on a grid. To run, it needs a model, a diffusion and an end.
    pub fn new(geometry: Shape, spacing: impl Into<PerAxis>) -> Self {
        Self {
            geometry,
            grid: Grid { spacing: spacing.into(), periodic: Vec::new(), refine: Vec::new() },
            constants: Default::default(),
            fields: Default::default(),
            base: Default::default(),
            ventricles: Default::default(),
            apd: Default::default(),
            conductivities: Default::default(),
            regions: Default::default(),
            membrane: Default::default(),
            smoothing: Default::default(),
            pieces: Default::default(),
            gaps: Default::default(),
            precision: Default::default(),
            method: Default::default(),
            fronts: Default::default(),
            model: Default::default(),
            diffusion: Default::default(),
            advection: Default::default(),
            compartments: Default::default(),
            surfaces: Default::default(),
            bath: Default::default(),
            walls: Default::default(),
            prepaced: Default::default(),
            prepace: Default::default(),
            earlier: Default::default(),
            initial: Default::default(),
            stimuli: Default::default(),
            events: Default::default(),
            induction: Default::default(),
            solve: Default::default(),
            time: Default::default(),
            checkpoint: Default::default(),
            outputs: Default::default(),
            backing: Default::default(),
        }
    }

    /// Sets `model`.
    pub fn with_model(self, model: Model) -> Self {
        Self { model: Some(model), ..self }
    }

    /// Lets a state diffuse.
    pub fn with_diffusion(mut self, state: &str, diffusion: Diffusion) -> Self {
        self.diffusion.get_or_insert_default().insert(state.to_owned(), diffusion);
        self
    }

    /// Sets `time.end`.
    pub fn with_end(mut self, end: impl Into<Number>) -> Self {
        let end = end.into();
        let time = self.time.take().unwrap_or(Time {
            end: end.clone(),
            step: None,
            tolerance: None,
            stop: None,
        });
        Self { time: Some(Time { end, ..time }), ..self }
    }

    /// Sets a state at t = 0.
    pub fn with_initial(mut self, state: &str, value: impl Into<Number>) -> Self {
        self.initial.insert(state.to_owned(), value.into());
        self
    }

    /// Sets one of `constants`.
    pub fn with_constant(mut self, name: &str, value: impl Into<Number>) -> Self {
        self.constants.insert(name.to_owned(), value.into());
        self
    }

    /// Sets one of `fields`.
    pub fn with_field(mut self, name: &str, field: FieldFile) -> Self {
        self.fields.insert(name.to_owned(), field);
        self
    }

    /// Adds to `stimuli`.
    pub fn with_stimulus(mut self, stimulus: Stimulus) -> Self {
        self.stimuli.push(stimulus);
        self
    }

    /// Adds to `regions`.
    pub fn with_region(mut self, region: Region) -> Self {
        self.regions.push(region);
        self
    }

    /// Adds to `bath`.
    pub fn with_bath(mut self, bath: Bath) -> Self {
        self.bath.push(bath);
        self
    }

    /// The first state whose diffusion is a `Bidomain`.
    pub(crate) fn bidomain(&self) -> Option<&str> {
        let mut entries = self.diffusion.iter().flatten();
        entries.find(|own| matches!(own.1, Diffusion::Bidomain { .. })).map(|own| own.0.as_str())
    }

    /// Adds to `walls`.
    pub fn with_wall(mut self, wall: Wall) -> Self {
        self.walls.push(wall);
        self
    }

    /// Adds to `outputs`.
    pub fn with_output(mut self, output: Output) -> Self {
        self.outputs.push(output);
        self
    }
}

impl Model {
    /// Sets one of its `parameters`.
    pub fn with_parameter(mut self, name: &str, value: impl Into<Number>) -> Self {
        let (Self::Builtin { parameters, .. }
        | Self::CellMl { parameters, .. }
        | Self::File { parameters, .. }
        | Self::Plugin { parameters, .. }
        | Self::Equations { parameters, .. }) = &mut self;
        parameters.insert(name.to_owned(), value.into());
        self
    }
}
