"""The fields that make a webhook's message show in Slack and Microsoft Teams."""

import html
from typing import Any
from urllib.parse import urlsplit

# Teams' webhooks are Power Automate workflows, whose hosts vary but whose paths all end so.
_WORKFLOW_PATH = "/triggers/manual/paths/invoke"


def chat_fields(url: str, title: str, body: str, link: str | None) -> dict[str, Any]:
    """The texts are plain, and nothing in them becomes a mention or markup."""
    text = "\n".join(part for part in (title, body, link) if part)
    fields: dict[str, Any] = {"text": html.escape(text, quote=False), "mrkdwn": False}
    # Slack has a meaning of its own for `attachments`, so only Teams gets them.
    if urlsplit(url).path.endswith(_WORKFLOW_PATH):
        card = _adaptive_card(title, body, link)
        fields["attachments"] = [
            {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
        ]
    return fields


def _adaptive_card(title: str, body: str, link: str | None) -> dict[str, Any]:
    # A TextBlock would read its text as Markdown; a TextRun does not.
    blocks = [
        {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": text, "weight": weight}]}
        for text, weight in ((title, "Bolder"), (body, "Default"))
        if text
    ]
    actions = [{"type": "Action.OpenUrl", "title": "Open in Dustline", "url": link}] if link else []
    return {"type": "AdaptiveCard", "version": "1.2", "body": blocks, "actions": actions}
