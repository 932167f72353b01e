"""BehaviorTree.CPP's XML, in and out."""
