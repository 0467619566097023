"""All about the state-space model of catch at age."""
