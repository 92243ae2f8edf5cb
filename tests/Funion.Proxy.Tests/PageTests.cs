namespace Funion.Proxy.Tests;

public class PageTests : ProxyTest
{
    private const string Markup = "<script>document.title='x'</script><img src=x onerror=\"document.title='x'\">";

    [NodeFact]
    public async Task The_page_unlocks_chats_and_keeps_markup_as_text()
    {
        (Session.Answer, Session.Models) = (Markup, [FakeSession.Offer("<b>toy</b>")]);
        await RestartAsync(new() { Key = Key, Warnings = [Markup] });

        var seen = await NodeScripts.UsePageAsync(Server.Url, Key, Markup, "Again?");

        Assert.Equal([Markup, Markup], seen.Answers);
        Assert.Equal([Markup], seen.Warnings);
        Assert.Equal([Markup, $"{Markup}{Markup}Again?"], Session.Jobs.Select(job => job.Prompt));
    }
}
