"""The planner's workbench in a browser: routes and pages. What they do is in `operations/workbench`."""
