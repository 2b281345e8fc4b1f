"""From a plan to the exact law of an estimate. These files are copied into every module that `generate` writes."""
