"""The paper's model: supersteps, the worker, its selector and buffers, Notify/Push, and Assemble."""
