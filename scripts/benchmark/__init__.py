"""Speed and memory against the targets. Run ``python -m scripts.benchmark`` on an idle machine."""
