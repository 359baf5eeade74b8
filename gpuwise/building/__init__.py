"""A building in plan view, storey by storey, as floor plans and planners' projects give it."""
