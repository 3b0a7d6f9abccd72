"""A park's alerts, and the site admin's page for where they are sent."""

from typing import Annotated

from fastapi import APIRouter, Form, Query, Request, Response

from dustline.api.dependencies import MAX_ID
from dustline.services import parks
from dustline.services.access import Actor
from dustline.services.alerts import addresses, delivery, inbox
from dustline.settings import settings
from dustline.sources.mail import MailServer, Security
from dustline.store.alerts import AlertKind, Channel
from dustline_web.dependencies import CurrentUser, Database, Id, OperatedPark, SiteAdmin, ViewedPark
from dustline_web.rendering import redirect, render

router = APIRouter()

PAGE_SIZE = 50
ADMIN_PAGE = "/admin/alerts"
Text = Annotated[str, Form(max_length=2000)]


@router.get("/parks/{slug}/alerts")
def alerts(
    request: Request,
    park: ViewedPark,
    db: Database,
    before: Annotated[int | None, Query(ge=1, le=MAX_ID)] = None,
) -> Response:
    found = inbox.recent(db, park, before=before, limit=PAGE_SIZE + 1)
    return render(
        request,
        "alerts/inbox.html",
        park=park,
        alerts=found[:PAGE_SIZE],
        more=len(found) > PAGE_SIZE,
        unread=inbox.unread_counts(db, [park]).get(park.id, 0),
        labels=inbox.LABELS,
    )


@router.post("/parks/{slug}/alerts/read")
def mark_read(
    park: OperatedPark,
    db: Database,
    user: CurrentUser,
    through: Annotated[int, Form(ge=1, le=MAX_ID)],
) -> Response:
    inbox.mark_read(db, park, through, by=user)
    return redirect(f"/parks/{park.slug}/alerts")


def _admin_page(request: Request, db: Database, admin: Actor, secret: str | None) -> Response:
    return render(
        request,
        "alerts/delivery.html",
        destinations=addresses.every(db, by=admin),
        shown=addresses.shown,
        parks={park.id: park for park in parks.visible(db, by=admin)},
        server=addresses.mail_server(db),
        deliveries=addresses.recent_deliveries(db, by=admin),
        alerts=inbox.recent(db, None, limit=10),
        labels=inbox.LABELS,
        has_links=bool(settings().public_url),
        secret=secret,
    )


@router.get(ADMIN_PAGE)
def alert_delivery(request: Request, db: Database, admin: SiteAdmin) -> Response:
    return _admin_page(request, db, admin, None)


@router.post(f"{ADMIN_PAGE}/addresses")
def add_address(
    request: Request,
    db: Database,
    admin: SiteAdmin,
    address: Text,
    park: Text = "",
    kinds: Annotated[tuple[AlertKind, ...], Form()] = (),
) -> Response:
    channel = Channel.EMAIL if "@" in address and "://" not in address else Channel.WEBHOOK
    only = parks.get(db, park, by=admin) if park else None
    added = addresses.add(db, channel, address, only, kinds, by=admin)
    if added.secret:
        return _admin_page(request, db, admin, addresses.signing_secret(added))
    return redirect(ADMIN_PAGE, f"Alerts will go to {added.address}.")


@router.post(ADMIN_PAGE + "/addresses/{address_id}/test")
def send_test(address_id: Id, db: Database, admin: SiteAdmin) -> Response:
    delivery.send_test(db, address_id, by=admin)
    return redirect(ADMIN_PAGE, "The test message was accepted.")


@router.post(ADMIN_PAGE + "/addresses/{address_id}/remove")
def remove_address(address_id: Id, db: Database, admin: SiteAdmin) -> Response:
    addresses.remove(db, address_id, by=admin)
    return redirect(ADMIN_PAGE, "The address is removed.")


@router.post(ADMIN_PAGE + "/deliveries/{delivery_id}/retry")
def send_again(delivery_id: Id, db: Database, admin: SiteAdmin) -> Response:
    addresses.send_again(db, delivery_id, by=admin)
    return redirect(ADMIN_PAGE, "The alert is queued again.")


@router.post(f"{ADMIN_PAGE}/mail-server")
def set_mail_server(
    db: Database,
    admin: SiteAdmin,
    host: Text,
    port: Annotated[int, Form()],
    security: Annotated[Security, Form()],
    sender: Text,
    username: Text = "",
    password: Text = "",
) -> Response:
    server = MailServer(host.strip(), port, security, sender.strip(), username.strip(), password)
    addresses.set_mail_server(db, server, by=admin)
    return redirect(ADMIN_PAGE, "The mail server is saved. Send a test to check it.")


@router.post(f"{ADMIN_PAGE}/mail-server/remove")
def forget_mail_server(db: Database, admin: SiteAdmin) -> Response:
    addresses.forget_mail_server(db, by=admin)
    return redirect(ADMIN_PAGE, "The mail server and its password are forgotten.")
