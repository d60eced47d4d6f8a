//! One step of an explanation.

#[derive(Debug, Clone)]
pub struct ExplanationStep {
    /// The kind of fact that the step states, such as `meter` or `tier`.
    pub topic: &'static str,
    pub text: String,
    /// Where the tariff says so, as `file:line`.
    pub at: Option<String>,
}

impl std::fmt::Display for ExplanationStep {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:<8} {}", if self.topic == "=" { "" } else { self.topic }, self.text)?;
        self.at.iter().try_for_each(|at| write!(f, "  [{at}]"))
    }
}
