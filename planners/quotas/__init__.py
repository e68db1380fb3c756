"""What quotas leave to a plan, and what each is expected to cost."""
