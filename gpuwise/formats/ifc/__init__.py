"""IFC, through IfcOpenShell."""
