"""All the links of a system in one block: where its nodes stand, and how each link fades."""
