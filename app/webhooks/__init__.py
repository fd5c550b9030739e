"""Webhooks: signed messages that say a round has finished or been published."""
