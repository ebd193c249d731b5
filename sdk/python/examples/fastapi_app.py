"""Run with: WEBHOOK_SECRET=whsec_... uvicorn fastapi_app:app --port 9000"""

import os

from fastapi import FastAPI, HTTPException, Request, Response

from hookline import WebhookVerificationError, verify_webhook

SECRET = os.environ["WEBHOOK_SECRET"]
app = FastAPI()


@app.post("/webhooks")
async def receive(request: Request) -> Response:
    try:
        event = verify_webhook(await request.body(), request.headers, SECRET)
    except WebhookVerificationError as error:
        raise HTTPException(status_code=401, detail=str(error)) from error
    # Store the event here, and skip one whose ID you have already.
    print("received", event.id, event.type, flush=True)
    return Response(status_code=204)
