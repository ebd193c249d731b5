package mail

import (
	"log/slog"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/metrics"
	"github.com/hookline/hookline/internal/store"
	"github.com/hookline/hookline/internal/testkit"
)

const (
	failing, disabled, recovered = domain.NoticeFailing, domain.NoticeDisabled, domain.NoticeRecovered
	ops, dev                     = "ops@example.com", "dev@example.com"
)

func TestMain(m *testing.M) { testkit.Main(m) }

// office is a tenant with two contacts, and a mailer for it.
type office struct {
	Mailer
	t      *testing.T
	smtp   *testkit.MailServer
	tenant domain.Tenant
	now    time.Time
}

func onBoth(t *testing.T, test func(*testing.T, *office)) {
	t.Run("sqlite", func(t *testing.T) { test(t, newOffice(t, store.OpenSQLite(filepath.Join(t.TempDir(), "store.db")))) })
	t.Run("postgres", func(t *testing.T) {
		s, err := store.OpenPostgres(testkit.Database(t, testkit.SharedPostgres(t)))
		require.NoError(t, err)
		test(t, newOffice(t, s))
	})
}

func newOffice(t *testing.T, s *store.Store) *office {
	t.Cleanup(func() { _ = s.Close() })
	require.NoError(t, s.Migrate(t.Context()))
	o := &office{t: t, smtp: testkit.NewMailServer(t), now: domain.Now(), tenant: domain.Tenant{ID: "acme", UID: "uid", CreatedAt: domain.Now(), Name: "Ærø & Söhne", Contacts: []string{ops, dev}}}
	server, err := NewServer("smtp://"+o.smtp.Address, "hooks@example.com", nil)
	require.NoError(t, err)
	o.Mailer = Mailer{Store: s, Server: server, Metrics: metrics.New(), Log: slog.New(slog.DiscardHandler)}
	o.write(func(tx *store.Tx) error {
		_, err := tx.AddTenant(o.tenant)
		return err
	})
	return o
}

func (o *office) write(fn func(*store.Tx) error) {
	require.NoError(o.t, o.Store.Write(o.t.Context(), "", fn))
}

func (o *office) endpoint() domain.Endpoint {
	e := domain.Endpoint{TenantUID: o.tenant.UID, Status: domain.Active, URL: "https://token@hooks.example.com/private-path?private-query", Description: "private-text", Sealed: []byte("-")}
	e.ID, e.CreatedAt = domain.NewID()
	e.UpdatedAt, e.Streak = e.CreatedAt, domain.Streak{FailingSince: e.CreatedAt, LastCause: domain.Cause{Kind: domain.KindStatus, StatusCode: 503}}
	o.write(func(tx *store.Tx) error { return tx.AddEndpoint(e) })
	return e
}

// tell queues the notices a minute apart, and returns the endpoint's mails, newest first.
func (o *office) tell(e domain.Endpoint, notices ...string) []domain.Mail {
	for _, notice := range notices {
		o.now = o.now.Add(time.Minute)
		o.write(func(tx *store.Tx) error {
			_, err := Queue(tx, e, notice, true, o.now)
			return err
		})
	}
	mails, err := o.Store.Read(o.t.Context()).MailsOf(e.ID, 100)
	require.NoError(o.t, err)
	return mails
}

func TestAFlappingEndpointSendsFewMailsAndItsLastStateIsTold(t *testing.T) {
	onBoth(t, func(t *testing.T, o *office) {
		e := o.endpoint()
		require.Empty(t, o.tell(e, recovered))
		first := o.tell(e, failing, failing)
		require.Len(t, first, 1)
		for range 20 {
			o.tell(e, recovered, failing)
		}
		mails := o.tell(e)
		require.Len(t, mails, 2*endpointWarnings+1)
		require.Equal(t, []any{failing, first[0].DueAt.Add(endpointWindow)}, []any{mails[0].Notice, mails[0].DueAt})
		require.Len(t, o.tell(e, recovered), 2*endpointWarnings, "the one that waited is withdrawn")
	})
}

func TestCooldownsInARowAreOneMail(t *testing.T) {
	onBoth(t, func(t *testing.T, o *office) {
		e := o.endpoint()
		e.Status, e.DisabledUntil = domain.Disabled, o.now.Add(time.Hour)
		require.Len(t, o.tell(e, failing, disabled, failing, disabled, failing, disabled), 2)
		e.DisabledUntil = time.Time{}
		require.Len(t, o.tell(e, disabled), 3)
		e.Status, e.FailingSince = domain.Active, o.now.Add(time.Second)
		require.Len(t, o.tell(e, failing), 4, "a streak after an enabling is news")
	})
}

func TestNewEndpointsDoNotGetATenantMoreMail(t *testing.T) {
	onBoth(t, func(t *testing.T, o *office) {
		hidden := o.endpoint()
		hidden.ManagedBy = "an-integration"
		require.Empty(t, o.tell(hidden, failing))
		for range tenantWarnings {
			e := o.endpoint()
			require.Len(t, o.tell(e, failing), 1)
			o.write(func(tx *store.Tx) error { return tx.DeleteEndpoint(e) })
		}
		e := o.endpoint()
		require.Empty(t, o.tell(e, failing, recovered))
		o.now = o.now.Add(domain.Day)
		require.Len(t, o.tell(e, failing), 1)
	})
}

func TestEachContactGetsEachMailOnceAndInOrder(t *testing.T) {
	onBoth(t, func(t *testing.T, o *office) {
		mails := o.tell(o.endpoint(), failing, recovered)
		o.smtp.Refuse(ops, 451)
		require.ErrorContains(t, o.Send(t.Context(), mails[1].ID), "451")
		o.smtp.Refuse(ops, 0)
		require.ErrorContains(t, o.Send(t.Context(), mails[0].ID), "must go first")
		require.Len(t, o.smtp.Letters(), 2, "the other contact does not wait")
		for range 2 {
			require.NoError(t, o.Send(t.Context(), mails[1].ID))
			require.NoError(t, o.Send(t.Context(), mails[0].ID))
		}
		for _, to := range []string{ops, dev} {
			letters := o.smtp.Await(to, 2)
			require.Len(t, letters, 2)
			require.Equal(t, "Webhooks to hooks.example.com are failing", letters[0].Header.Get("Subject"))
			require.Equal(t, "Webhooks to hooks.example.com are arriving again", letters[1].Header.Get("Subject"))
			require.Contains(t, letters[0].Body, "The receiver answered 503 Service Unavailable.")
			require.Contains(t, letters[0].Body, "Account: Ærø & Söhne")
			require.NotRegexp(t, "private|token", letters[0].Body)
		}
	})
}

func TestAMailThatCannotArriveIsGivenUp(t *testing.T) {
	onBoth(t, func(t *testing.T, o *office) {
		o.smtp.Refuse(ops, 550)
		refused := o.tell(o.endpoint(), failing)[0]
		o.now = o.now.Add(-2 * staleAfter)
		stale := o.tell(o.endpoint(), failing)[0]
		o.tenant.Contacts = []string{ops}
		o.write(func(tx *store.Tx) error { return tx.SaveTenant(o.tenant) })
		require.NoError(t, o.Send(t.Context(), refused.ID))
		require.NoError(t, o.Send(t.Context(), stale.ID))
		require.Empty(t, o.smtp.Letters())
		require.Equal(t, 1, o.smtp.Refused())
		waiting, err := o.Store.Read(t.Context()).MailsToStart(time.Now().Add(domain.Day), 10)
		require.NoError(t, err)
		require.Empty(t, waiting)
	})
}
