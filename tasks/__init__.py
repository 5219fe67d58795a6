"""The stages of a study. Each is a Prefect task inside a flow, and a plain function outside one."""
